"""Our own targets for the Hubbard model."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from signsub.config.columns import FILLING_SEARCH
from signsub.publish.claims.rows import extreme, measured
from signsub.publish.claims.targets import gives_exact, ours
from signsub.publish.claims.verdicts import Claim, matches, within
from signsub.publish.numbers import with_error
from signsub.publish.paper import rows_at

DOPED = {"model": "hubbard", "graph": "4x4", "u": 6, "beta": 4, "nt": 40, "mu": -1.6}
TETRAHEDRON = {"model": "hubbard", "graph": "tetrahedron", "u": 6, "beta": 3}
SIGN_TARGET = 0.8
OBSERVABLES = ("density", "double_occupancy", "energy")
BENCHMARK = {"model": "hubbard", "graph": "8x8", "beta": 2, "filling": 0.875, "subtraction": "none"}
BENCHMARK_STUDIES = ("hubbard_time_step", "hubbard_benchmarks")
# For each (u, tp), at infinite size and Δτ = 0: LeBlanc et al. (Simons collaboration), Phys. Rev. X 5, 041041.
SIMONS = {
    (4, 0): {"energy": (-0.9036, 0.0005), "double_occupancy": (0.0890, 0.0002)},
    (4, -0.2): {"energy": (-0.8722, 0.0015), "double_occupancy": (0.0846, 0.0004)},
    (6, 0): {"energy": (-0.742, 0.003), "double_occupancy": (0.0533, 0.0003)},
}
LEAST_STEPS = 3  # so that the fit has a χ²


def hubbard_claims(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    """Yield each target with the study that decides it."""
    rows = rows_at(tables.get("hubbard_methods", pd.DataFrame()), **DOPED, method="gated", subtraction="gated")
    if not rows.empty:
        statement = f"On the doped 4×4 Hubbard model, gated reaches a sign of {SIGN_TARGET:.2f}"
        finding = within(*extreme(measured(rows, "phase")), SIGN_TARGET)
        yield "hubbard_methods", ours("hubbard_sign", statement, f"≥ {SIGN_TARGET:.2f}", "phase", finding)
    # The two methods share their ensembles, so each is judged alone.
    for subtraction, words in (("none", "plain sampling"), ("gated", "gated")):
        rows = rows_at(tables.get("tetrahedron", pd.DataFrame()), **TETRAHEDRON, subtraction=subtraction)
        for name in () if rows.empty else OBSERVABLES:
            yield "tetrahedron", gives_exact(f"hubbard_{subtraction}", f"On the tetrahedron, {words} gives", name, rows)
    for study in BENCHMARK_STUDIES:
        for claim in _against_benchmark(tables.get(study, pd.DataFrame())):
            yield study, claim


def at_zero_step(rows: pd.DataFrame, name: str) -> tuple[float, float]:
    """Fit a + b Δτ² to the reliable rows, and return a with its error, widened if the line fits badly."""
    points = measured(rows, name).assign(square=(rows["beta"] / rows["nt"]) ** 2).dropna()
    if points["square"].nunique() < LEAST_STEPS:
        return math.nan, math.nan
    # μ has an error too. We take it to widen each error as much as it does the density's.
    points["error"] *= np.hypot(1, rows[FILLING_SEARCH] / rows["density_err"])
    line, covariance = np.polyfit(points["square"], points["value"], 1, w=1 / points["error"], cov="unscaled")
    pulls = (points["value"] - np.polyval(line, points["square"])) / points["error"]
    badness = max((pulls**2).sum() / (len(points) - 2), 1)
    return float(line[1]), math.sqrt(covariance[1, 1] * badness)


def benchmark_rows(table: pd.DataFrame, u: float, tp: float) -> pd.DataFrame:
    """Return the rows at one of the benchmark's points."""
    hops = table["tp"].fillna(0) if "tp" in table else 0
    return rows_at(table.assign(tp=hops), **BENCHMARK, u=u, tp=tp)


def _against_benchmark(table: pd.DataFrame) -> Iterator[Claim]:
    if FILLING_SEARCH not in table:  # no row has a filling, or every row has failed
        return
    for (u, tp), values in SIMONS.items():
        rows = benchmark_rows(table, u, tp)
        for name, known in () if rows.empty else values.items():
            words = name.replace("_", " ")
            point = f"u = {u}, tp = {tp}".replace("-", "−")
            statement = f"At {point} and Δτ → 0, the 8×8 Hubbard model has the {words} of the Simons benchmark"
            finding = matches(*at_zero_step(rows, name), *known)
            yield ours(f"simons_{name}_u{u}_tp{tp}", statement, with_error(*known), words, finding)

"""The paper's claims that one method beats another, or agrees with it."""

from collections.abc import Iterator

import pandas as pd

from signsub.publish.claims.rows import differences, extreme, from_exact, measured, paired
from signsub.publish.claims.verdicts import Claim, gains, vanishes, within
from signsub.publish.paper import BARRIER_POINT, COUPLINGS, LARGE_LATTICE, SMALL_LATTICE, rows_at

# The relative uncertainty granted to a ratio of two error estimates.
ERROR_OF_ERRORS = 0.1


def analytic_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the analytic subtractions on 6×6."""
    rows = _with_sign_problem(rows_at(table, **LARGE_LATTICE))
    for key, better, worse, statement in (
        ("scaled_beats_heat", "scaled", "heat", "The scaled subtraction beats the heat subtraction"),
        ("scaled_helps", "scaled", "none", "The scaled subtraction raises the phase"),
        ("heat_helps", "heat", "none", "The heat subtraction raises the phase"),
    ):
        yield from _beats(key, statement, rows, better, worse)


def correctness_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether a network's subtraction leaves the density on 4×4 alone."""
    network, bare = (rows_at(table, **SMALL_LATTICE, subtraction=kind) for kind in ("mlp", "none"))
    if not (gaps := differences(network, bare, "density")).empty:
        statement = "The densities with and without the subtraction agree"
        yield Claim("densities_agree", statement, "agree", "χ² per point of their differences", vanishes(gaps))
    if not network.empty:
        finding = vanishes(from_exact(network, "density"))
        statement = "The subtraction leaves the density unbiased"
        yield Claim("density_unbiased", statement, "no bias", "χ² per point against the transfer matrix", finding)


def contour_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the paper's conclusion that a contour does better than its network."""
    smile = rows_at(table, **BARRIER_POINT, contour="smile", subtraction="none")
    network = rows_at(table, **BARRIER_POINT, contour="shift", subtraction="mlp")
    if not (gaps := differences(smile, network, also=())).empty:
        statement = "The smile contour alone beats the paper's network"
        yield Claim("contour_beats_network", statement, "> 0", "phase of the contour − of the network", gains(gaps))


def heavy_dense_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the heavy-dense subtraction at the largest μ, if that is at least 1."""
    rows = rows_at(table, **COUPLINGS)
    if not rows.empty and (mu := rows["mu"].max()) >= 1:
        statement = "The heavy-dense subtraction raises the phase at large μ"
        yield from _beats("heavy_dense_helps", statement, rows_at(rows, mu=mu), "heavy_dense", "none", f"at μ = {mu:g}")


def toy_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the subtractions on cos θ + ε, where ε < 1 gives it a sign problem."""
    rows = rows_at(table, model="toy")
    if rows.empty:
        return
    rows = rows[rows["epsilon"] < 1]
    yield from _cures("toy_heat", "One heat step removes the toy model's sign problem", rows, "heat")
    for kind in ("scaled", "unscaled"):
        if not (gaps := differences(rows_at(rows, subtraction=kind), rows_at(rows, subtraction="none"))).empty:
            statement = f"The {kind} subtraction does nothing for the toy model"
            yield Claim(f"toy_{kind}", statement, "no change", "χ² per point of the change in phase", vanishes(gaps))


def mechanics_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the exact subtraction in 0+1 dimensions."""
    rows = _with_sign_problem(rows_at(table, model="mechanics"))
    yield from _cures("exact_subtraction", "The exact subtraction removes the sign problem in 0+1d", rows, "exact")


def estimator_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the two estimators by the errors that they give the density."""
    rows = _with_sign_problem(rows_at(table, model="thirring"))
    noisy, good = (rows_at(rows, estimator=name) for name in ("noisy", "good"))
    pairs = paired(noisy, good, "density", also=("contour", "subtraction", "samples"))
    if pairs.empty:
        return
    # The ratio grows with μ, so its spread over the grid is no error: judge the least favourable point.
    ratio = float((pairs["error"] / pairs["error_other"]).min())
    statement = "The estimator with the u·∇O term is less noisy than the plain one"
    quantity = "error of the density, noisy / good, lowest over μ > 0"
    yield Claim("good_estimator", statement, "> 1", quantity, within(ratio, ratio * ERROR_OF_ERRORS, 1))


def _with_sign_problem(rows: pd.DataFrame) -> pd.DataFrame:
    return rows if rows.empty else rows[rows["mu"] != 0]


def _beats(
    key: str, statement: str, rows: pd.DataFrame, better: str, worse: str, where: str = "mean over μ > 0"
) -> Iterator[Claim]:
    gaps = differences(rows_at(rows, subtraction=better), rows_at(rows, subtraction=worse))
    if not gaps.empty:
        yield Claim(key, statement, "> 0", f"phase with {better} − with {worse}, {where}", gains(gaps))


def _cures(key: str, statement: str, rows: pd.DataFrame, kind: str) -> Iterator[Claim]:
    if not (chosen := rows_at(rows, subtraction=kind)).empty:
        yield Claim(key, statement, "1", "lowest phase", within(*extreme(measured(chosen, "phase")), 0.99))

"""The paper's fermion and boson masses, and how much of ours is finite size."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from signsub.publish.claims.rows import measured
from signsub.publish.claims.verdicts import SIGMAS, Claim, Finding, matches
from signsub.publish.paper import COUPLINGS, MASSES, rows_at


def mass_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge each mass twice: in the limit of a wide lattice, and by Monte Carlo on the widest that was run."""
    rows = rows_at(table, **COUPLINGS, mu=0)
    for column, printed in MASSES.items():
        if rows.empty or column not in rows:
            continue
        claimed = f"{printed[0]:.2f}({100 * printed[1]:.0f})"
        statement = f"The {column.replace('_', ' ')} is {claimed}"
        gaps = rows.groupby("nx")[f"{column}_exact"].first().dropna()
        if not gaps.empty:
            quantity = "transfer-matrix gap at infinite nx; the error is half the range of the extrapolations"
            yield Claim(column, f"{statement}: infinite width", claimed, quantity, _in_the_limit(gaps, printed))
        widest = rows.sort_values(["nx", "nt"]).tail(1)
        value, error = measured(widest, column).iloc[0]
        finding = matches(value, error, *printed)
        nt, nx, gap = widest[["nt", "nx", f"{column}_exact"]].iloc[0]
        finding = finding.noting(f"The transfer matrix gives {gap:.4f} at this width." if gap > 0 else "")
        quantity = f"fit to the Monte Carlo correlator on {nt:g}×{nx:g}"
        yield Claim(f"{column}_monte_carlo", f"{statement}: Monte Carlo", claimed, quantity, finding)


def extrapolations(gaps: pd.Series) -> dict[str, float]:
    """Return the limit at infinite nx under each form of correction, from the three widest lattices."""
    widths = gaps.index.to_numpy(float)[-3:]
    values = gaps.to_numpy(float)[-3:]
    limits = {
        "1/nx²": np.polyfit(widths[1:] ** -2, values[1:], 1)[-1],
        "1/nx² and 1/nx⁴": np.polyfit(widths**-2, values, 2)[-1],
        "an exponential": _exponential_limit(widths, values),
    }
    return {form: float(limit) for form, limit in limits.items() if math.isfinite(limit)}


def _exponential_limit(widths: np.ndarray, values: np.ndarray) -> float:
    """Return m of the curve m + a e^{−k nx} through three points, or NaN if they do not level off."""
    from scipy.optimize import brentq  # slow to import, and only this claim needs it

    def mismatch(rate: float) -> float:
        drops = np.diff(np.exp(-rate * (widths - widths[0])))
        steps = np.diff(values)
        return float(steps[1] - steps[0] * drops[1] / drops[0])

    slow = 1e-3
    fast = 10.0
    if not mismatch(slow) * mismatch(fast) < 0:
        return math.nan
    return float(np.polyfit(np.exp(-brentq(mismatch, slow, fast) * (widths - widths[0])), values, 1)[-1])


def _in_the_limit(gaps: pd.Series, printed: tuple[float, float]) -> Finding:
    listed = ", ".join(f"{gap:.4f} at nx = {nx:g}" for nx, gap in gaps.items())
    if len(gaps) < 3:
        return replace(matches(math.nan, math.nan, *printed), note=f"Gaps: {listed}. Extrapolating needs three widths.")
    limits = extrapolations(gaps)
    low = min(limits.values())
    high = max(limits.values())
    value = (high + low) / 2
    spread = (high - low) / 2
    forms = "; ".join(f"{limit:.4f} with {form}" for form, limit in limits.items())
    excess = ", ".join(f"{gap - value:.3f} ({1 - value / gap:.0%}) at nx = {nx:g}" for nx, gap in gaps.items())
    fitting = ", ".join(f"{nx:g}" for nx in gaps.index[(gaps - printed[0]).abs() <= SIGMAS * printed[1]]) or "none"
    return matches(value, spread, *printed).noting(
        f"Gaps: {listed}. Limits: {forms}. Finite size accounts for {excess}. "
        f"The paper names no lattice; widths whose gap is within {SIGMAS}σ of its value: {fitting}."
    )

"""The paper's claim that Im S has a single mode on the smile contour."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from signsub.publish.arrays import lines_by_row
from signsub.publish.claims.verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Claim, Finding
from signsub.publish.columns import USABLE
from signsub.publish.paper import BARRIER_POINT, rows_at

# Noise alone makes bumps of about 3σ among some dozens of bins.
PROMINENCE = 4
SHARP = 0.1


def histogram_claims(table: pd.DataFrame, bins: pd.DataFrame) -> Iterator[Claim]:
    """Judge the first histogram on the bare smile contour at 6×6, μ = 0.5."""
    for row, lines in lines_by_row(rows_at(table, **BARRIER_POINT, contour="smile", subtraction="none"), bins):
        own = lines.sort_values("left")
        height = own["probability_density"].to_numpy()
        error = own["probability_density_err"].fillna(0).to_numpy()
        modes = count_modes(height, error)
        top = height.argmax()
        verdict = INCONCLUSIVE
        if row["status"] in USABLE and modes > 1:
            verdict = NOT_REPRODUCED
        elif row["status"] in USABLE and modes == 1 and error[top] < SHARP * height[top]:
            verdict = REPRODUCED
        criterion = f"Reproduced if there is one, and the tallest bin is known to {SHARP:.0%}; not if there are more."
        quantity = f"peaks that stand {PROMINENCE}σ above the dips beside them"
        finding = Finding(modes, math.nan, verdict, criterion)
        yield Claim("one_mode", "Im S has one mode on the smile contour", "1", quantity, finding)
        return


def count_modes(height: np.ndarray, error: np.ndarray) -> int:
    """Count the significant peaks of a histogram of an angle."""
    from scipy.signal import find_peaks  # slow to import, and only this claim needs it

    # Cut the circle at its lowest bin, so that no peak is split between the two ends.
    order = (np.arange(len(height) + 1) + height.argmin()) % len(height)
    height = height[order]
    error = error[order]
    # A tiny tilt makes one of two equal peaks the taller; else each would count from the foot of both.
    peaks, found = find_peaks(height * (1 + 1e-12 * np.arange(len(height))), prominence=0)
    left = found["left_bases"]
    right = found["right_bases"]
    dips = np.where(height[left] > height[right], left, right)
    return int((found["prominences"] > PROMINENCE * np.hypot(error[peaks], error[dips])).sum())

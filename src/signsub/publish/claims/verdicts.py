"""A claim, and the few statistical tests that decide one."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from signsub.publish.numbers import with_error

REPRODUCED = "reproduced"
NOT_REPRODUCED = "not reproduced"
INCONCLUSIVE = "inconclusive"
SIGMAS = 2
LIKELY = 0.01
UNLIKELY = 0.001
# Agreement within errors larger than this shows nothing: phases and densities lie between 0 and 1.
USEFUL_ERROR = 0.05
ROUNDING = 1e-9


@dataclass(frozen=True)
class Finding:
    """Our value, and what follows from it by the stated criterion."""

    value: float
    error: float
    verdict: str
    criterion: str
    note: str = ""

    def noting(self, note: str) -> "Finding":
        """Return the finding with a sentence added to its note."""
        return replace(self, note=f"{self.note} {note}".strip())

    def given(self, rule: str) -> "Finding":
        """Return the finding with a sentence added to its criterion."""
        return replace(self, criterion=f"{self.criterion} {rule}")

    def excused(self, reason: str) -> "Finding":
        """Return the finding, but inconclusive for this reason if it would refute the claim."""
        return replace(self, verdict=INCONCLUSIVE).noting(reason) if self.verdict == NOT_REPRODUCED else self


@dataclass(frozen=True)
class Claim:
    """A statement, the value that its source gives or aims at, the quantity that we measure, and the finding."""

    key: str
    statement: str
    claimed: str
    quantity: str
    finding: Finding
    source: str = "paper"


def within(value: float, error: float, low: float, high: float = math.inf) -> Finding:
    """Decide whether the value lies in a range."""
    below = value - SIGMAS * error
    above = value + SIGMAS * error
    verdict = INCONCLUSIVE
    if low < below and above < high:
        verdict = REPRODUCED
    elif above <= low or below >= high:
        verdict = NOT_REPRODUCED
    where = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
    criterion = f"Reproduced if all of the {SIGMAS}σ interval is {where}; not if none of it is."
    return Finding(value, error, verdict, criterion, "" if math.isfinite(value) else "No row is reliable enough.")


def matches(value: float, error: float, other: float, other_error: float) -> Finding:
    """Decide whether two determinations of one number agree."""
    distance = abs(value - other) / math.hypot(error, other_error)
    verdict = INCONCLUSIVE
    if distance > 3:
        verdict = NOT_REPRODUCED
    elif distance <= SIGMAS and error <= USEFUL_ERROR:
        verdict = REPRODUCED
    criterion = f"Reproduced if within {SIGMAS}σ, with our error at most {USEFUL_ERROR}; not if beyond 3σ."
    return Finding(value, error, verdict, criterion, f"They are {distance:.1f}σ apart." if distance >= 0 else "")


def vanishes(differences: pd.DataFrame) -> Finding:
    """Decide by χ² whether independent values, in the columns `value` and `error`, are all zero."""
    criterion = (
        f"Reproduced if the χ² test gives p > {LIKELY}, with a median error of at most {USEFUL_ERROR}; "
        f"not if p < {UNLIKELY}."
    )
    points = differences.dropna()
    # A point that is zero by symmetry has no error, and is no degree of freedom.
    points = points[(points["error"] > ROUNDING) | (points["value"].abs() > ROUNDING)]
    if points.empty:
        return Finding(math.nan, math.nan, INCONCLUSIVE, criterion, "No row is reliable enough.")
    pulls = points["value"] / points["error"].clip(lower=ROUNDING)
    count = len(points)
    chi2 = float((pulls**2).sum())
    typical = points["error"].median()
    chance = chdtrc(count, chi2)
    passed = REPRODUCED if chance > LIKELY and typical <= USEFUL_ERROR else INCONCLUSIVE
    note = f"Points: {count}; p = {chance:.2g}; largest pull {pulls.abs().max():.1f}; median error {typical:.2g}."
    return Finding(chi2 / count, math.sqrt(2 / count), NOT_REPRODUCED if chance < UNLIKELY else passed, criterion, note)


def gains(differences: pd.DataFrame) -> Finding:
    """Decide whether independent differences are positive on average, and count the points that go each way."""
    points = differences.dropna()
    if points.empty:
        return within(math.nan, math.nan, 0)
    finding = within(points["value"].mean(), float(np.hypot.reduce(points["error"])) / len(points), 0)
    if len(points) == 1:
        return finding
    ahead, behind = ((sign * points["value"] > SIGMAS * points["error"]).sum() for sign in (1, -1))
    largest = points.iloc[points["value"].argmax()]
    return finding.noting(
        f"Of {len(points)} points, ahead by {SIGMAS}σ at {ahead} and behind at {behind}; "
        f"largest difference {with_error(largest['value'], largest['error'])}."
    )

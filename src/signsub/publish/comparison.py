"""One run held against another, row by row, within errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd
from scipy.special import stdtrit

from signsub.errors import FAILURE_STATUSES
from signsub.publish.arrays import arrays_as_studies
from signsub.publish.columns import (
    USABLE,
    distinguishing,
    parameters,
    results_with_errors,
    row_keys,
    row_name,
    with_lattice,
)
from signsub.publish.files import Folder, read_studies
from signsub.publish.numbers import with_error
from signsub.publish.scatter import training_scatter

FALSE_ALARM = 0.01
# An error is itself an estimate, from some dozens of chains, so pulls have Student's tails.
DEGREES_OF_FREEDOM = 60
ROUNDING = 1e-6
STATISTICS = ("samples", "streams", "sweeps", "thermalisation")

# An error may be this many times the published one. The median over n rows may be its √n-th root, down to the least.
ERROR_GROWTH = 2.0
LEAST_ERROR_GROWTH = 1.3


@dataclass(frozen=True)
class _Pair:
    """One number in both runs, each with its error."""

    name: str
    series: str  # its study, method and column
    own: tuple[float, float]
    published: tuple[float, float]
    scatter: float  # of one training
    rounding: float
    statistics: float  # how many times as many samples this run has

    def differs(self, sigmas: float) -> bool:
        allowed = sigmas * math.hypot(self.own[1], self.published[1], self.scatter, self.scatter) + self.rounding
        return abs(self.own[0] - self.published[0]) > allowed

    @property
    def error_growth(self) -> float:
        """Return the ratio of the errors at equal statistics, or NaN if they are mere rounding."""
        return self.own[1] / self.published[1] * self.statistics**0.5 if self.published[1] > self.rounding else math.nan

    def __str__(self) -> str:
        return f"{self.name}: {with_error(*self.own)} here, {with_error(*self.published)} published"


@dataclass
class Comparison:
    """How many numbers were compared, at how many σ, and the rows that stand out."""

    compared: int = 0
    sigmas: float = math.nan
    different: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        """Whether every published row is present and none differs."""
        return self.compared > 0 and not self.different and not self.missing

    def report(self) -> str:
        """Return the outcome as text."""
        lines = []
        sections = {"Different": self.different, "Missing from this run": self.missing, "Not compared": self.skipped}
        for heading, items in sections.items():
            lines += [f"{heading}:", *(f"  {item}" for item in items)] if items else []
        if not self.compared:
            return "\n".join([*lines, "The runs have no reliable number in common."])
        outcome = "The runs agree" if self.agrees else "The runs do not agree"
        counts = f"{len(self.different)} different, {len(self.missing)} missing"
        return "\n".join([*lines, f"{outcome}: {self.compared} numbers compared at {self.sigmas:.1f}σ, {counts}."])


def compare(own_dir: Folder, published_dir: Folder) -> Comparison:
    """Compare a run's tables with published ones. Noise sets two values apart in at most one run in a hundred."""
    own = read_studies(own_dir)
    own |= arrays_as_studies(own_dir, own)
    published = read_studies(published_dir)
    published |= arrays_as_studies(published_dir, published)
    outcome = Comparison(skipped=[f"{study}: not a published study" for study in own if study not in published])
    pairs: list[_Pair] = []
    for study, table in published.items():
        if study in own:
            pairs += _study_pairs(study, with_lattice(own[study]), with_lattice(table), outcome)
        else:
            outcome.missing.append(f"{study}: the whole study")
    outcome.compared = len(pairs)
    noisy = sum(pair.own[1] > 0 or pair.published[1] > 0 for pair in pairs)
    outcome.sigmas = float(-stdtrit(DEGREES_OF_FREEDOM, FALSE_ALARM / (2 * max(noisy, 1))))
    outcome.different += [str(pair) for pair in pairs if pair.differs(outcome.sigmas)]
    outcome.different += _grown_errors(pairs)
    return outcome


def _grown_errors(pairs: list[_Pair]) -> Iterator[str]:
    """A larger error lets any value agree, and it is how a method that has got worse shows."""
    growths = pd.Series([pair.error_growth for pair in pairs], [pair.series for pair in pairs], float).dropna()
    for series, ratios in growths.groupby(level=0, sort=False):
        if (growth := ratios.median()) > max(ERROR_GROWTH ** len(ratios) ** -0.5, LEAST_ERROR_GROWTH):
            yield f"{series}: the error is {growth:.1f} times the published one, at equal statistics"


def _study_pairs(study: str, own: pd.DataFrame, published: pd.DataFrame, outcome: Comparison) -> Iterator[_Pair]:
    """Yield the numbers of the rows that match, and record the other rows in the outcome."""
    axes = distinguishing(published)
    own_axes = distinguishing(own)
    shared = [column for column in parameters(published) if column in own]
    identity = [column for column in shared if column not in STATISTICS or column in axes]
    unmatched = dict(zip(own.index, row_keys(own, identity), strict=True))
    places = {key: index for index, key in reversed(unmatched.items())}
    columns = results_with_errors(published) + [column for column in published if column.endswith("_exact")]
    for key, (_, theirs) in zip(row_keys(published, identity), published.iterrows(), strict=True):
        name = row_name(study, theirs, axes)
        if unmatched.pop(places.get(key), None) is None:
            outcome.missing.append(name)
            continue
        ours = own.loc[places[key]]
        if ours["status"] in USABLE and theirs["status"] in USABLE:
            yield from _row_pairs(name, row_name(study, theirs, ()), ours, theirs, columns, outcome)
        else:
            failed = ours["status"] in FAILURE_STATUSES.values() and ours["status"] != theirs["status"]
            statuses = f"{name}: status {ours['status']} here, {theirs['status']} published"
            (outcome.different if failed else outcome.skipped).append(statuses)
    outcome.skipped += [f"{row_name(study, own.loc[index], own_axes)}: not a published row" for index in unmatched]


def _row_pairs(
    name: str, method: str, ours: pd.Series, theirs: pd.Series, columns: list[str], outcome: Comparison
) -> Iterator[_Pair]:
    for column in columns:
        own = _estimate(ours, column)
        published = _estimate(theirs, column)
        if math.isnan(published[0]):
            continue
        if math.isnan(own[0]):
            # Z/Z_Q is withheld when too few samples carry it, whatever the status.
            if ours["status"] == "ok" and column != "phase_from_z":
                outcome.missing.append(f"{name}, {column}")
            else:
                outcome.skipped.append(f"{name}, {column}: too few samples here")
            continue
        is_phase = column.startswith("phase")
        scatter = training_scatter(theirs, (own[0] + published[0]) / 2) if is_phase else 0.0
        # Rounding is relative for a phase, which may be tiny and yet precise.
        rounding = ROUNDING * (abs(published[0]) if is_phase else 1.0)
        statistics = ours.get("samples", 1) / theirs.get("samples", 1)
        yield _Pair(f"{name}, {column}", f"{method}, {column}", own, published, scatter, rounding, statistics)


def _estimate(row: pd.Series, column: str) -> tuple[float, float]:
    error = row.get(f"{column}_err", 0.0)
    return float(row.get(column, math.nan)), 0.0 if pd.isna(error) else float(error)

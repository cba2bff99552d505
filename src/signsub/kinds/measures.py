"""The kinds of a study's `measure`: observables that hold more than one number a sample."""

from collections.abc import Callable
from dataclasses import dataclass

from signsub.kinds.features import Feature
from signsub.kinds.weights import WeightKind


@dataclass(frozen=True)
class MeasureKind:
    """One entry of `measure`."""

    implementation: str
    needs: tuple[Feature, ...] = ()
    results: tuple[str, ...] = ()  # its columns in the study's table, each with an error and an exact value
    solution: str | None = None  # the function that gives those exact values
    table: str | None = None  # it may have a table of its own, STUDY.TABLE.csv, with several lines for each row
    table_columns: tuple[str, ...] = ()
    seconds: Callable[[WeightKind], float] = lambda weight: 0.0  # a guess of what it adds to one sample's time
    numbers: Callable[[WeightKind], int] = lambda weight: 1  # how many it stores for one sample


HISTOGRAM = MeasureKind(
    "signsub.measurement.histogram:Histogram",
    table="bins",
    table_columns=("left", "right", "probability_density", "probability_density_err"),
)
MASSES = MeasureKind(
    "signsub.measurement.masses:Masses",
    needs=(Feature.LONG_VACUUM, Feature.UNCHANGED),
    results=("fermion_mass", "boson_mass"),
    solution="signsub.exact.spectrum:solve_masses",
    seconds=lambda weight: 3e-4 + 2.5e-10 * weight.sites**3,
    numbers=lambda weight: weight.nt + 2,
)
MEASURES = {"histogram": HISTOGRAM, "masses": MASSES}

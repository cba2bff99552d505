"""The kinds of a study's `measure`: observables that hold more than one number a sample."""

from dataclasses import dataclass

from signsub.kinds.features import Feature


@dataclass(frozen=True)
class MeasureKind:
    """One entry of `measure`."""

    implementation: str
    needs: tuple[Feature, ...] = ()
    results: tuple[str, ...] = ()  # its columns in the study's table, each with an error and an exact value
    solution: str | None = None  # the function that gives those exact values
    table: str | None = None  # it may have a table of its own, STUDY.TABLE.csv, with several lines for each row
    table_columns: tuple[str, ...] = ()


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
)
MEASURES = {"histogram": HISTOGRAM, "masses": MASSES}

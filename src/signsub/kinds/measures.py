"""The kinds of a study's `measure`: built-in array observables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from signsub.kinds.base import Spec
from signsub.kinds.features import Feature
from signsub.kinds.hubbard import correlation_count
from signsub.kinds.weights import WeightKind


@dataclass(frozen=True)
class MeasureKind:
    """One entry of `measure`."""

    implementation: str | None  # its `ArrayObservable`; None leaves that to the model's kind
    tables: Mapping[str, str]  # the array in each of its tables STUDY.ENDING.csv, by that ending
    needs: tuple[Feature, ...] = ()
    results: tuple[str, ...] = ()  # its columns in the study's table, each with an error and an exact value
    solution: str | None = None  # the function that gives those exact values
    is_subtracted: bool = False  # whether `linear` and `gated` train for it
    seconds: Callable[[WeightKind], float] = lambda weight: 0.0  # a guess of what it adds to one sample's time
    numbers: Callable[[Spec], int] = lambda model: 1  # how many it stores for one sample
    works_in_sweep: bool = False  # whether a sampler that measures can take it along


BINS = "bins"  # the ending of the histogram's table, which is drawn in the study's own figure
BIN_COLUMNS = ("left", "right", "probability_density", "probability_density_err")
CORRELATIONS = ("spin", "charge", "pair", "spin_structure", "charge_structure", "occupation")
DISTANCE = ("dx", "dy")
MOMENTUM = ("qx", "qy")
SITES = ("i", "j")  # on a graph without translations
CORRELATION_AXES = (*DISTANCE, *MOMENTUM, *SITES)
MEASURES = {
    "histogram": MeasureKind("signsub.measurement.histogram:Histogram", {BINS: "probability_density"}),
    "masses": MeasureKind(
        "signsub.measurement.masses:Masses",
        {name: name for name in ("correlator_fermion", "correlator_boson")},
        needs=(Feature.LONG_VACUUM, Feature.UNCHANGED),
        results=("fermion_mass", "boson_mass"),
        solution="signsub.exact.spectrum:solve_masses",
        seconds=lambda weight: 3e-4 + 2.5e-10 * weight.sites**3,
        numbers=lambda model: model.get("nt", 1) + 2,
    ),
    "correlator": MeasureKind(
        None,
        {"correlator": "correlator"},
        needs=(Feature.TWO_POINT,),
        is_subtracted=True,
        seconds=lambda weight: weight.jet_seconds(),
        numbers=lambda model: model.get("nt", 1) + 2,
    ),
    "correlations": MeasureKind(
        "signsub.observables.correlations:Correlations",
        {name: name for name in CORRELATIONS},
        needs=(Feature.ELECTRONS,),
        is_subtracted=True,
        seconds=lambda weight: weight.jet_seconds(),
        numbers=correlation_count,
        works_in_sweep=True,
    ),
}


def array_tables(measure: Iterable[str], observables: Iterable[Spec]) -> dict[str, str]:
    """Return the array in each further table of a study, by the ending of the table's name."""
    tables = {ending: array for name in measure for ending, array in MEASURES[name].tables.items()}
    return tables | {spec["name"]: spec["name"] for spec in observables if "axes" in spec}


def is_correlation(array: str, axes: Iterable[str]) -> bool:
    """Return whether an array is one of `correlations`. A user's own may have the same name, or the same axes."""
    return array in CORRELATIONS and set(axes) <= set(CORRELATION_AXES)

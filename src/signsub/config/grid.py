"""The grid of a config: one Point for each row of each study's table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from signsub.config import columns
from signsub.config.choices import Variant, warm_source
from signsub.config.schema import OF_OUR_CHAINS, Config, Study
from signsub.kinds.base import Spec, is_own, parameters_of, shown_parameters
from signsub.kinds.combining import resolve_density_form, resolve_sampling, suited_to_model, weight_kind
from signsub.kinds.measures import MEASURES
from signsub.kinds.models import completed, of_model
from signsub.kinds.subtractions import NONE, of_subtraction
from signsub.options import values

SETTINGS = ("sampling", "estimator", "density_form", "samples", "streams", "sweeps", "thermalisation")
FILLING_EFFORT = 3  # the search for μ takes so many times a row's sweeps, and so adds a third to its density's variance
# About how many plain samples a subtracted one can be as good as.
WORTH_IN_SWEEP = 2
WORTH_IN_SECOND_PASS = 6


@dataclass(frozen=True)
class Point:
    """All that determines one row, as plain data with every default and every `auto` resolved.

    Points share their specs, so treat them as read-only. `axes` maps each column that varies in the study to its
    value here; an option that this point's kinds lack is left out. It also has the parameters of the model that a
    table shows in another form than the spec does: a list, and a graph with a name. `ensemble` is where a user's
    samples are, if the point takes those. `in_sweep` says that the row is measured while it is sampled, and
    `filling_sweeps` how many sweeps go into finding μ, if the model has a `filling`.
    """

    method: str
    model: Spec
    contour: Spec
    subtraction: Spec | None
    warm_start: "Point | None"
    sampling: str
    estimator: str
    density_form: str
    samples: int
    streams: int
    sweeps: int
    thermalisation: int
    measure: tuple[str, ...]
    observables: tuple[Spec, ...]
    seed: int
    axes: dict[str, Any]
    ensemble: Spec | None = None
    in_sweep: bool = False
    filling_sweeps: int = 0

    @property
    def seeks_filling(self) -> bool:
        """Whether its μ has to be found first."""
        return of_model(self.model).seeks_filling(completed(self.model))

    @property
    def is_cross_fitted(self) -> bool:
        """Whether its subtraction is fitted on the very ensemble that it measures, a part at a time."""
        return self.ensemble is not None and "pool" in (self.subtraction or {})

    @property
    def own_parts(self) -> list[Spec]:
        """The specs that are of a user's classes."""
        parts = self.model, self.contour, self.subtraction or NONE, *self.observables
        return [spec for spec in parts if is_own(spec)]


def expand(config: Config) -> dict[str, list[Point]]:
    """Return each study's points, in the order of its table's rows."""
    # An axis over an option without effect (a pool that is not used) would repeat a row.
    return {
        name: _with_filling_sweeps(list({repr(point): point for point in _points(study, config.seed)}.values()))
        for name, study in config.studies.items()
    }


def _points(study: Study, seed: int) -> Iterator[Point]:
    axes = _axis_columns(study)
    shows_seed = not columns.seed_is_a_class_key(study.resolved())
    for label, method in study.methods.items():
        for contour, subtraction, estimation, statistics, model in product(
            method.contour.variants,
            method.subtraction.variants,
            method.estimation.combinations,
            study.statistics.combinations,
            study.model.variants,
        ):
            contour_spec, subtraction_spec = suited_to_model(model.spec, contour.spec, subtraction.spec)
            point = Point(
                method=label,
                model=model.spec,
                contour=contour_spec,
                subtraction=None if subtraction.spec == NONE else subtraction_spec,
                warm_start=None,
                sampling=resolve_sampling(estimation.sampling, subtraction.spec),
                estimator=estimation.estimator,
                density_form=resolve_density_form(estimation.density_form, model.spec, contour.spec, subtraction.spec),
                samples=estimation.samples or statistics.samples or 0,
                streams=statistics.streams,
                sweeps=statistics.sweeps,
                thermalisation=statistics.thermalisation,
                measure=study.measure,
                observables=study.observables,
                seed=next(one for one in (estimation.seed, statistics.seed, seed) if one is not None),
                axes={},
            )
            warm_start = _warm_start(point, model, subtraction)  # which has a pool of its own in any case
            if study.ensemble:
                point = _on_ensemble(point, study.ensemble)
            shown = _axis_values(point, axes, {"seed": point.seed} if shows_seed else {})
            yield replace(point, axes=shown, warm_start=warm_start, in_sweep=_suits_the_sweep(point))


def _suits_the_sweep(point: Point) -> bool:
    """Return whether the sampler can measure all that a point asks for. A user's code needs a pass of its own."""
    if point.ensemble or point.observables or not weight_kind(point.model, point.contour).measures_in_sweep:
        return False
    if point.subtraction and (point.sampling, point.estimator) != ("reweight", "good"):
        return False
    takes_measures = all(MEASURES[name].works_in_sweep for name in point.measure)
    return takes_measures and of_subtraction(point.subtraction).works_in_sweep


def _with_filling_sweeps(points: list[Point]) -> list[Point]:
    """Size the search for μ by a study's most precise row, so that all its methods meet at the same μ."""
    most = max(point.samples * point.sweeps * _worth(point) for point in points)
    return [
        replace(point, filling_sweeps=FILLING_EFFORT * most) if _samples_for_mu(point) else point for point in points
    ]


def _worth(point: Point) -> int:
    if point.subtraction is None:
        return 1
    return WORTH_IN_SWEEP if point.in_sweep else WORTH_IN_SECOND_PASS


def _samples_for_mu(point: Point) -> bool:
    """Return whether a point's μ has to be found, and no exact solution is known to give it."""
    return point.seeks_filling and not of_model(point.model).solution(completed(point.model))


def _on_ensemble(point: Point, ensemble: Spec) -> Point:
    samples = point.samples or ensemble["count"]
    return replace(point, ensemble=ensemble, samples=samples, sampling="reweight", **OF_OUR_CHAINS)  # type: ignore[arg-type]


def _warm_start(point: Point, model: Variant, subtraction: Variant) -> Point | None:
    if subtraction.warm_start is None:
        return None
    model, subtraction = warm_source(model, subtraction)
    earlier = _warm_start(point, model, subtraction)
    _, suited = suited_to_model(model.spec, point.contour, subtraction.spec)
    subtracted = tuple(name for name in point.measure if MEASURES[name].is_subtracted)
    return replace(point, model=model.spec, subtraction=suited, measure=subtracted, warm_start=earlier)


def _axis_columns(study: Study) -> list[str]:
    """Return the columns that are axes anywhere in the study, and the one that its figure runs along."""
    keys = [*study.model.axes, *study.statistics.axes]
    for method in study.methods.values():
        keys += [*map(columns.contour_column, method.contour.axes), *method.subtraction.axes, *method.estimation.axes]
    if study.figure and study.figure.get("x") in (*study.option_columns, *SETTINGS, "seed"):
        keys.append(study.figure["x"])
    split = [column for key in keys for column in (values.EXTENT_KEYS if key == "lattice" else (key,))]
    return list(parameters_of(dict.fromkeys(split)))


def _axis_values(point: Point, axes: list[str], known: dict[str, Any]) -> dict[str, Any]:
    known |= {columns.contour_column(key): value for key, value in point.contour.items()}
    known |= (point.subtraction or {}) | point.model | {key: getattr(point, key) for key in SETTINGS}
    varying = {column: values.as_cell(known[column]) for column in axes if known.get(column) is not None}
    reworded = {key: cell for key, cell in shown_parameters(point.model).items() if cell != point.model[key]}
    return varying | reworded

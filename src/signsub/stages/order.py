"""The order of the stages: which of them a point needs, what each reads, and what determines its result.

The fewer parameters a step has, the more points share it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from signsub.config.grid import Point
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.combining import unnamed_density_form
from signsub.kinds.contours import of_contour
from signsub.kinds.measures import MEASURES, array_tables
from signsub.kinds.models import naming_parameters
from signsub.kinds.subtractions import of_subtraction
from signsub.stages.seeds import digest, seed_of

if TYPE_CHECKING:
    import numpy as np

FUNCTIONS = {
    "filling": "signsub.stages.filling:find_mu",
    "contour": "signsub.stages.training:train_contour",
    "pool": "signsub.stages.ensemble:sample",
    "training": "signsub.stages.training:train_subtraction",
    "ensemble": "signsub.stages.ensemble:sample",
    "measurement": "signsub.stages.measurement:measure_samples",
    "analysis": "signsub.stages.analysis:average",
}
STORED_ENSEMBLE = "signsub.stages.stored_ensemble:take_stored"  # in place of sampling one
IN_SWEEP = {"training": "signsub.stages.in_sweep:fit_terms", "measurement": "signsub.stages.in_sweep:read_out"}
TRAINED = ("filling", "contour", "training")  # these return a trainer, and later stages get what it ends with
TRAINED_PARTS = {"contour": "contour", "subtraction": "training"}  # the stage that trains each part of a method
IN_BLOCKS = ("pool", "ensemble", "measurement")  # these return a MakeBlock, and later stages get its Series

Arrays = dict[str, "np.ndarray"]
MakeBlock = Callable[[int, int, Arrays | None], Arrays]
"""Makes a block from its stream, its index, and the `end_of` the block before it."""


def end_of(block: Arrays) -> Arrays:
    """Return a block's last step, which is all that the next one needs. It keeps no hold on the block's memory."""
    return {name: array[-1:].copy() for name, array in block.items()}


class Series(Protocol):
    """Streams of blocks, on disk or in memory."""

    def block(self, stream: int, index: int, prefix: str = "") -> Arrays:
        """Return one block, or just its arrays `with_prefix`. A stream's blocks are asked for in their order."""

    def whole(self, stream: int) -> Mapping[str, Any]:
        """Return a stream's (step, walker, ...) arrays."""


@dataclass(frozen=True, eq=False)
class Step:
    """One stage for one point. `after` holds the steps that it reads, by the arguments of its function."""

    stage: str
    point: Point
    parameters: dict[str, Any]
    after: dict[str, "Step"]

    @cached_property
    def key(self) -> str:
        """The hash of the parameters."""
        return key_of(self.stage, self.parameters)

    @property
    def seed(self) -> int:
        """The seed of its random numbers. The stage is part of it, so no measurement ever sees a pool."""
        return seed_of(self.stage, self.parameters)

    @property
    def is_stored(self) -> bool:
        """Whether this step takes a user's ensemble."""
        return "stored" in self.parameters

    @property
    def function(self) -> str:
        """The name of the function that does it."""
        if self.is_stored:
            return STORED_ENSEMBLE
        return (FUNCTIONS | IN_SWEEP if self.point.in_sweep else FUNCTIONS)[self.stage]

    @property
    def subtraction(self) -> Spec | None:
        """The subtraction, if this step depends on it."""
        return self.point.subtraction if {"subtraction", "training"} & self.parameters.keys() else None

    @property
    def observables(self) -> tuple[Spec, ...]:
        """The user's observables, if this step depends on them."""
        return self.point.observables if "observables" in self.parameters else ()

    @property
    def measure(self) -> list[str]:
        """Those entries of the study's `measure` that this step depends on."""
        return self.parameters.get("measure", [])

    @property
    def subtracts_arrays(self) -> bool:
        """Whether it has a subtraction that is trained for some array observable."""
        arrays = array_tables((name for name in self.measure if MEASURES[name].is_subtracted), self.observables)
        return bool(arrays) and of_subtraction(self.subtraction).trains_numerators

    @property
    def trainer(self) -> str | None:
        """The name of its trainer, if this step trains a contour or a subtraction that has anything to learn."""
        if self.stage == "contour":
            return of_contour(self.point.contour).trainer(self.point.contour)
        if self.stage == "training":
            return of_subtraction(self.subtraction).trainer(self.subtraction or {})
        return None


def key_of(stage: str, parameters: Mapping[str, Any]) -> str:
    """Return the hash that tells steps apart."""
    return digest(stage, parameters)[:12]


def last_step(point: Point) -> Step:
    """Return the point's analysis, from which `after` leads to all its other steps."""
    contour = _contour_step(point)
    training = _training_step(point, contour)
    if point.ensemble:
        without_seed = {key: value for key, value in contour.parameters.items() if key != "seed"}
        ensemble = _step("ensemble", point, without_seed | {"stored": _stored(point)})
    else:
        ensemble = _chains("ensemble", point, contour, training if point.sampling == "direct" else None)

    parameters: dict[str, Any] = {"ensemble": ensemble.parameters}
    if training:
        parameters["training"] = training.parameters
    parameters |= {"estimator": point.estimator, "density_form": point.density_form, "measure": list(point.measure)}
    parameters |= _observables(point)
    measurement = _step("measurement", point, parameters, ensemble=ensemble, contour=contour, training=training)

    # Only the analysis has these two as parameters, so more of either extends the same chains.
    size = {"samples": point.samples, "streams": point.streams}
    return _step("analysis", point, measurement.parameters | size, measurement=measurement)


def _contour_step(point: Point) -> Step:
    parameters = {"seed": point.seed, "model": naming_parameters(point.model), "contour": parameters_of(point.contour)}
    if filling := _filling_step(point):
        parameters["from_filling"] = filling.parameters
    return _step("contour", point, parameters)


def _filling_step(point: Point) -> Step | None:
    """Return the step that finds the point's μ, if that is not given."""
    if not point.seeks_filling:
        return None
    size = {"sweeps": point.filling_sweeps, "thermalisation": point.thermalisation}
    return Step("filling", point, {"seed": point.seed, "model": naming_parameters(point.model)} | size, {})


def _training_step(point: Point, contour: Step) -> Step | None:
    """Return the step that trains the point's subtraction, if it has one."""
    if point.subtraction is None:
        return None
    parameters = contour.parameters | {"subtraction": parameters_of(point.subtraction)}
    if of_subtraction(point.subtraction).trains_numerators:
        parameters |= _observables(point)
        if subtracted := [name for name in point.measure if MEASURES[name].is_subtracted]:
            parameters["measure"] = subtracted
        if point.density_form != unnamed_density_form(point.model, point.contour, point.subtraction):
            parameters["density_form"] = point.density_form

    earlier: dict[str, Step | None] = {}
    if point.is_cross_fitted:
        parameters["from_stored"] = _stored(point)
    elif "pool" in point.subtraction:
        earlier["pool"] = _chains("pool", point, contour, None)
    if point.warm_start:
        earlier["warm_start"] = _training_step(point.warm_start, _contour_step(point.warm_start))
    parameters |= {f"from_{role}": step.parameters for role, step in earlier.items() if step}
    return _step("training", point, parameters, contour=contour, **earlier)


def _stored(point: Point) -> dict[str, Any]:
    """Return what decides the samples of a user's ensemble. The place of its file does not."""
    source = point.ensemble or {}
    return {key: source[key] for key in ("digest", "dataset", "axes")} | {"samples": point.samples}


def _observables(point: Point) -> dict[str, Any]:
    return {"observables": [[spec["kind"], spec["name"]] for spec in point.observables]} if point.observables else {}


def _chains(stage: str, point: Point, contour: Step, training: Step | None) -> Step:
    parameters = (training or contour).parameters | {"sweeps": point.sweeps, "thermalisation": point.thermalisation}
    if point.in_sweep and point.measure:
        parameters["measure"] = list(point.measure)
    if point.in_sweep and point.subtraction:
        parameters["terms"] = True
    return _step(stage, point, parameters, contour=contour, training=training)


def _step(stage: str, point: Point, parameters: dict[str, Any], **after: Step | None) -> Step:
    after["filling"] = _filling_step(point)
    return Step(stage, point, parameters, {role: step for role, step in after.items() if step and _has_work(step)})


def _has_work(step: Step) -> bool:
    """A contour or a subtraction with nothing to learn needs no step."""
    return step.stage not in TRAINED_PARTS.values() or step.trainer is not None

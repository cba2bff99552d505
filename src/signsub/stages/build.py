"""From the plain specs of a Point to the library's objects."""

from pkgutil import resolve_name
from typing import Any

import torch

from signsub import kinds
from signsub.config.grid import Point
from signsub.errors import ConfigError
from signsub.kinds import Spec
from signsub.models.base import Model
from signsub.observable import Observable
from signsub.options.values import EXTENT_KEYS
from signsub.stages.order import Arrays, Step
from signsub.stages.own_code import build_own, own_class
from signsub.stages.seeds import seed_of
from signsub.weights.two_valued import TwoValued


def build_model(spec: Spec) -> Any:
    """Return the model of a spec; for a user's model this runs its file."""
    if not kinds.is_own(spec):
        return resolve_name(kinds.of_model(spec).implementation)(**_options(spec))
    model, axes = build_own(spec, Model, _options(spec)), spec.get("lattice axes", 0)
    if len(model.shape) - 1 < axes:
        raise ConfigError(
            f"the lattice has {axes} extents, so {spec['kind']} needs extent_fields = {EXTENT_KEYS[:axes]}"
        )
    return model


def measuring_model(step: Step, model: Model) -> Model:
    """Return the model, set to measure what the step's point does."""
    return model.measuring([own_class(spec, Observable) for spec in step.observables], step.point.density_form)


def build_contour(spec: Spec, model: Any, seed: int) -> Any:
    """Return an untrained contour whose initial weights depend on the seed alone."""
    return _build_module(kinds.of_contour(spec), spec, model, seed)


def build_subtraction(spec: Spec | None, model: Any, seed: int, **needs: Any) -> Any:
    """Return an untrained subtraction whose initial weights depend on the seed alone, or None for no spec."""
    return None if spec is None else _build_module(kinds.of_subtraction(spec), spec | needs, model, seed)


def contour_of(point: Point, model: Any, weights: Arrays | None = None) -> Any:
    """Return the point's contour, with the weights that it has learned, if any."""
    seed = seed_of("contour", point.seed, kinds.parameters_of(point.contour))
    return _holding(weights, build_contour(point.contour, model, seed))


def subtraction_of(point: Point, contour: Any, weights: Arrays | None = None) -> Any:
    """Return the point's subtraction on its contour, or None, with the weights that it has learned, if any."""
    seed = seed_of("subtraction", point.seed, kinds.parameters_of(point.subtraction or {}))
    return _holding(weights, build_subtraction(point.subtraction, contour.model, seed, **needs_of(contour)))


def needs_of(contour: Any) -> dict[str, Any]:
    """Return what a subtraction must be told of its contour."""
    return {"two_valued": contour} if isinstance(contour, TwoValued) else {}


def training_options(spec: Spec) -> dict[str, Any]:
    """Return the keyword arguments of the trainer of a contour or a subtraction."""
    return {key: value for key, value in spec.items() if key in kinds.TRAINING_KEYS and key != "pool"}


def _options(spec: Spec, without: tuple[str, ...] = ()) -> Spec:
    return {key: value for key, value in kinds.parameters_of(spec).items() if key not in ("kind", *without)}


def _build_module(kind: type[kinds.Kind], spec: Spec, model: Any, seed: int) -> Any:
    options = _options(spec, without=kinds.TRAINING_KEYS)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**64)
        if kinds.is_own(spec):
            options = {"module": build_own(spec, torch.nn.Module, options, model=model)}
        return resolve_name(kind.implementation)(model, **options)


def _holding(weights: Arrays | None, module: Any) -> Any:
    if weights is not None:
        # Weights of format 1 may lack a calibrated scale, whose default is then the value that they were trained with.
        state = module.state_dict()
        if any(name not in state or state[name].shape != array.shape for name, array in weights.items()):
            raise ConfigError("the subtraction's weights have other shapes at its warm start, so it cannot take them")
        module.load_state_dict(state | {name: torch.as_tensor(array) for name, array in weights.items()})
    return module

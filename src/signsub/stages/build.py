"""From the plain specs of a Point to the library's objects."""

from pkgutil import resolve_name
from typing import Any

import torch

from signsub.config import kinds
from signsub.config.grid import Point
from signsub.config.kinds import Spec
from signsub.stages.order import Arrays
from signsub.stages.own_model import build_own_model
from signsub.stages.seeds import seed_of


def build_model(spec: Spec) -> Any:
    """Return the model of a spec; for a user's model this runs its file."""
    options = {key: value for key, value in kinds.parameters_of(spec).items() if key != "kind"}
    if "file" in spec:
        return build_own_model(spec, options)
    return resolve_name(kinds.MODELS[spec["kind"]].implementation)(**options)


def build_contour(spec: Spec, model: Any, seed: int) -> Any:
    """Return an untrained contour whose initial weights depend on the seed alone."""
    return _build_module(kinds.CONTOURS[spec["kind"]], spec, model, seed)


def build_subtraction(spec: Spec | None, model: Any, seed: int) -> Any:
    """Return an untrained subtraction whose initial weights depend on the seed alone, or None for no spec."""
    return None if spec is None else _build_module(kinds.SUBTRACTIONS[spec["kind"]], spec, model, seed)


def contour_of(point: Point, model: Any, weights: Arrays | None = None) -> Any:
    """Return the point's contour, with the weights that it has learned, if any."""
    return _holding(weights, build_contour(point.contour, model, seed_of("contour", point.seed, point.contour)))


def subtraction_of(point: Point, model: Any, weights: Arrays | None = None) -> Any:
    """Return the point's subtraction or None, with the weights that it has learned, if any."""
    seed = seed_of("subtraction", point.seed, point.subtraction)
    return _holding(weights, build_subtraction(point.subtraction, model, seed))


def training_options(spec: Spec) -> dict[str, Any]:
    """Return the keyword arguments of the trainer of a contour or a subtraction."""
    return {key: value for key, value in spec.items() if key in kinds.TRAINING_KEYS and key != "pool"}


def _build_module(kind: type[kinds.Kind], spec: Spec, model: Any, seed: int) -> Any:
    options = {key: value for key, value in spec.items() if key != "kind" and key not in kinds.TRAINING_KEYS}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**64)
        return resolve_name(kind.implementation)(model, **options)


def _holding(weights: Arrays | None, module: Any) -> Any:
    if weights is not None:
        module.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
    return module

"""From the plain specs of a Point to the library's objects."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import torch

from signsub.blocks import FOLDS
from signsub.config.grid import Point
from signsub.errors import ConfigError
from signsub.kinds.base import AXES, TRAINING_KEYS, Spec, is_own, parameters_of
from signsub.kinds.combining import check_needs, measured_class, weight_kind
from signsub.kinds.contours import of_contour
from signsub.kinds.models import of_model
from signsub.kinds.subtractions import CROSS_FITTED, WITH_CORRELATORS, of_subtraction
from signsub.models.base import Model, offer_of, responding_correlators, spec_of, with_changes
from signsub.observable import Observable
from signsub.options.values import EXTENT_KEYS, extents
from signsub.stages.order import Arrays, Step
from signsub.stages.own_code import build_own, own_class
from signsub.stages.seeds import seed_of

if TYPE_CHECKING:  # every stage runs this file, and should depend only on the kinds that it builds
    from signsub.subtractions.base import Subtraction
    from signsub.weights.base import Weight


def run_step(step: Step, model: Model, filling: Arrays | None = None, **inputs: Any) -> Any:
    """Call the step's function, with the model at any μ that was found, and set to measure what the point does."""
    model = at_filling(model, filling)
    measuring = set_to_measure(model, step.measure, step.observables, step.point.density_form)
    return resolve_name(step.function)(step, measuring, **inputs)


def at_filling(model: Model, filling: Arrays | None) -> Any:
    """Return the model at the μ that the stage `filling` has found, if it had to."""
    return model if filling is None else with_changes(model, mu=filling["mu"].item())


def ready_to_try(model: Model) -> Any:
    """Return a model that can be computed with. One that has yet to find its μ is put at μ = 0."""
    spec = spec_of(model)
    return with_changes(model, mu=0.0) if of_model(spec).seeks_filling(spec) else model


def set_to_measure(
    model: Model, measure: Iterable[str], observables: Iterable[Spec], density_form: str = "fermionic"
) -> Model:
    """Return the model with these entries of `measure`, and these observables of a user's."""
    check_needs(offer_of(model), {"kind": "real"}, measure=measure)
    built_in = [resolve_name(str(measured_class(name, spec_of(model)))) for name in measure]
    return model.measuring([*built_in, *(own_class(spec, Observable) for spec in observables)], density_form)


def build_model(spec: Spec) -> Any:
    """Return the model of a spec; for a user's model this runs its file."""
    if not is_own(spec):
        return resolve_name(of_model(spec).implementation)(**_options(spec))
    model = build_own(spec, Model, _options(spec))
    axes = spec.get(AXES, 0)
    if len(model.shape) - 1 < axes:
        raise ConfigError(
            f"the lattice has {axes} extents, so {spec['kind']} needs extent_fields = {EXTENT_KEYS[:axes]}"
        )
    # If the text of the class hid its parent, the config was read with the limit of any action.
    if lattice := "x".join(str(spec[key]) for key in EXTENT_KEYS[: max(axes, 2)] if key in spec):
        extents(lattice, most_sites=of_model(spec_of(model)).most_sites)
    return model


def build_weight(model: Model, contour: Spec, seed: int = 0) -> Any:
    """Return the model's weight on an untrained contour, whose initial weights depend on the seed alone."""
    check_needs(offer_of(model), contour)
    weight_class = resolve_name(weight_kind(spec_of(model), contour).implementation)
    deformation = of_contour(contour).implementation
    if deformation is None:
        return weight_class(model, **_options(contour))
    return weight_class(model, _build_module(deformation, contour, model, model, seed))


def build_subtraction(bare: "Weight", spec: Spec | None, seed: int = 0) -> Any:
    """Return an untrained subtraction whose initial weights depend on the seed alone, or None if there is none."""
    implementation = of_subtraction(spec).implementation
    if spec is None or implementation is None:
        return None
    subtraction = _build_module(implementation, spec, bare, bare.model, seed)
    if of_subtraction(spec).trains_numerators and responding_correlators(bare.model):
        return _build_module(WITH_CORRELATORS, spec, subtraction, bare.model, seed)
    return subtraction


def weight_of(point: Point, model: Model, trained: Arrays | None = None) -> Any:
    """Return the point's weight, with what its contour has learned, if anything."""
    weight = build_weight(model, point.contour, seed_of("contour", point.seed, parameters_of(point.contour)))
    if trained is not None:
        load_weights(weight.contour, trained)
    return weight


def subtraction_of(point: Point, bare: "Weight", trained: Arrays | None = None) -> "Subtraction | None":
    """Return the point's subtraction, if it has one, with what it has learned, if anything."""
    check_needs(offer_of(bare.model), point.contour, point.subtraction, vars(point), point.measure)
    seed = seed_of("subtraction", point.seed, parameters_of(point.subtraction or {}))
    if point.is_cross_fitted:
        subtraction = resolve_name(CROSS_FITTED)(
            [build_subtraction(bare, point.subtraction, seed) for _ in range(FOLDS)]
        )
    else:
        subtraction = build_subtraction(bare, point.subtraction, seed)
    if trained is not None:
        load_weights(subtraction, trained)
    return subtraction


def start_warm(subtraction: "Subtraction", earlier: Arrays) -> None:
    """Give a subtraction the weights of an earlier training, but for those that its own training will calibrate."""
    kept = {name: earlier[name] for name in earlier if not name.startswith(subtraction.sized_by_lattice)}
    load_weights(subtraction, kept)


def training_options(spec: Spec) -> dict[str, Any]:
    """Return the keyword arguments of the trainer of a contour or a subtraction, but for its pool."""
    return {key: value for key, value in spec.items() if key in TRAINING_KEYS and key != "pool"}


def load_weights(module: torch.nn.Module, weights: Arrays) -> None:
    """Give a module its stored weights."""
    # Weights of format 1 may lack a calibrated scale, whose default is then the value that they were trained with.
    state = module.state_dict()
    if any(name not in state or state[name].shape != array.shape for name, array in weights.items()):
        raise ConfigError("the subtraction's weights have other shapes at its warm start, so it cannot take them")
    module.load_state_dict(state | {name: torch.as_tensor(array) for name, array in weights.items()})


def _options(spec: Spec) -> Spec:
    return {key: value for key, value in parameters_of(spec).items() if key != "kind"}


def _build_module(implementation: str, spec: Spec, first_argument: Any, model: Model, seed: int) -> Any:
    """Build a contour or a subtraction. A user's class makes a torch module, which the implementation wraps."""
    options = {key: value for key, value in _options(spec).items() if key not in TRAINING_KEYS}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**64)
        if is_own(spec):
            options = {"module": build_own(spec, torch.nn.Module, options, model=model)}
        return resolve_name(implementation)(first_argument, **options)

"""Quick tries of a user's classes, for the mistakes that would otherwise fail late or give a wrong number."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from signsub.config.grid import Point
from signsub.errors import ConfigError, SignsubError
from signsub.jet import Order
from signsub.kinds.base import Spec, is_own
from signsub.kinds.combining import check_needs
from signsub.kinds.contours import of_contour
from signsub.kinds.features import Feature
from signsub.kinds.models import of_model
from signsub.models.base import (
    SOURCES,
    Model,
    has_own_action,
    offer_of,
    owners_of,
    spec_of,
    with_changes,
    without_turns,
)
from signsub.models.own_observables import function_name, mixture
from signsub.networks.own_checks import check_module
from signsub.observable import Observable
from signsub.stages import continuity
from signsub.stages.build import build_model, ready_to_try, set_to_measure, start_warm, subtraction_of, weight_of
from signsub.stages.confinement import check_confinement, has_long_tails
from signsub.stages.own_code import describe_failure, own_class
from signsub.stored.samples import Samples

_log = logging.getLogger(__name__)

_STEP = 1e-5
_TOLERANCE = 1e-4
_ROUNDING = 1e-15  # relative
_HOLOMORPHIC = (
    "must be holomorphic for a contour or a subtraction to be exact: build it from torch functions of z in double "
    "precision, without abs, conj, .real, .imag or .detach()"
)


def check_own_code(points: Iterable[Point]) -> None:
    """Try the user's classes of each point and of its warm starts. A method is tried once on each lattice."""
    tried: set[str] = set()

    def is_new(*case: object) -> bool:
        known = len(tried)
        tried.add(repr(case))
        return len(tried) > known

    for given in points:
        point = replace(given, ensemble=None)  # so that its subtraction is a single one
        with _blaming(point.model):
            model = ready_to_try(build_model(point.model))
            model.observables  # noqa: B018  # a mistake in the blocks shows here, and is the model's
        if given.ensemble and is_new(given.ensemble, given.samples, model.shape, type(model.field_variables)):
            _check_ensemble(model, given)
        with _naming_method(point):
            needs_holomorphy = _check_needs(model, point)
        # A user's action may fail at some parameters only, as the θ term does. In any other, μ is signsub's affair.
        parameters = point.model if has_own_action(model) else point.model | {"mu": None}
        if is_new(parameters, needs_holomorphy):
            with _blaming(point.model):
                _check_model(model, point, needs_holomorphy)
        if point.warm_start:
            check_own_code([point.warm_start])
        parts = point.model["kind"], model.shape, model.solvable, point.contour, point.subtraction, point.observables
        with _naming_method(point):
            if is_new(parts):
                _check_methods(model, point, needs_holomorphy)
            if is_new(parts, parameters, point.estimator):
                with _blaming(point.model):
                    _check_continuity(model, point)
            if point.warm_start:
                _check_warm_start(model, point, point.warm_start)


def check_point(model: Model, point: Point) -> None:
    """Try the user's classes and ensemble of one point, whose model is given as an object."""
    model = ready_to_try(model)
    _check_ensemble(model, point)
    point = replace(point, ensemble=None)
    needs_holomorphy = _check_needs(model, point)
    _check_model(model, point, needs_holomorphy)
    _check_methods(model, point, needs_holomorphy)
    _check_continuity(model, point)


@contextmanager
def _blaming(spec: Spec) -> Iterator[None]:
    """Turn an exception from a user's file into one message, with its line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, SignsubError) or "file" not in spec:
            raise
        raise ConfigError(describe_failure(error, spec["file"])) from error


@contextmanager
def _naming_method(point: Point) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"In the method {point.method!r}: {error}") from error


def _check_ensemble(model: Model, point: Point) -> None:
    """Read every sample of a user's ensemble, which refuses a wrong shape and any impossible value."""
    if point.ensemble:
        deque(Samples(point.ensemble, model.field_variables).pieces(point.samples), maxlen=0)


def _check_needs(model: Model, point: Point) -> bool:
    """Hold the method against what the built model offers. Return whether the method relies on holomorphy."""
    offer = offer_of(model)
    under_method = check_needs(offer, point.contour, point.subtraction, vars(point), point.measure)
    return Feature.CONTINUOUS in offer and Feature.UNCHANGED not in under_method


class _Probes(NamedTuple):
    """Random real values of the variables, others that stand for the same, and a complex direction of length 1."""

    z: Tensor
    same: Tensor
    direction: Tensor


def _probes(model: Model) -> _Probes:
    variables = model.field_variables
    random = np.random.default_rng(0)
    values = variables.values(variables.draw(2, random))
    direction = torch.complex(*torch.from_numpy(random.normal(size=(2, *values.shape))))
    direction /= direction.norm(dim=1, keepdim=True)
    return _Probes(values + 0j, variables.identified(values, random) + 0j, direction)


def _is_slope(slope: Tensor, function: Callable[[float], Tensor], is_action: bool = True) -> bool:
    """Return whether a function has this slope at 0. An action counts only up to multiples of 2πi."""
    after = function(_STEP)
    miss = after - function(-_STEP) - 2 * _STEP * slope
    if is_action:
        miss = without_turns(miss)
    return bool((miss.abs() <= 2 * _STEP * _TOLERANCE * (1 + slope.abs()) + 2 * _ROUNDING * after.abs()).all())


def _advice_on_real_fields(model: Model) -> str:
    """Return a last sentence for the refusal of an action that may not have been meant for angles."""
    if Feature.ANGLES not in offer_of(model) or of_model(spec_of(model)).fixed_variables:
        return ""
    advice = '. If its fields are real numbers and not angles, give the class the line variables = "real"'
    word = getattr(model, "variables", None)
    return f'{advice} in place of "{word}"' if isinstance(word, str) else advice


def _check_model(model: Model, point: Point, needs_holomorphy: bool) -> None:
    """Refuse a user's model whose action lacks a property that the point's method relies on."""
    if not is_own(point.model):
        return
    name = f"{type(model).__name__}.action"
    z, same, direction = _probes(model)
    action = model.jet(z).value
    if not action.isfinite().all():
        raise ConfigError(f"{name} is not finite at random real configurations{_advice_on_real_fields(model)}")
    if not without_turns(model.jet(same).value - action).abs().max() <= _TOLERANCE:
        identification = model.field_variables.identification
        raise ConfigError(f"{name} must leave e^(−S) the same {identification}{_advice_on_real_fields(model)}")
    if has_own_action(model) and not model.field_variables.is_bounded:
        check_confinement(model)
        if has_long_tails(model):
            tails = f"{name} grows only as a logarithm, so its weight has long tails"
            if needs_holomorphy:
                raise ConfigError(f"{tails}, which would bias a contour or a subtraction. Use neither")
            _log.warning("signsub: %s. Chains seldom reach those, so the errors may be too small.", tails)
    if needs_holomorphy:
        slope = (model.jet(z, Order.GRADIENT).gradient * direction).sum(-1)
        if not _is_slope(slope, lambda step: model.jet(z + step * direction).value):
            raise ConfigError(f"{name} {_HOLOMORPHIC}")

    def check_source(observable: str, source: str) -> None:
        """The closed forms know only the part of ∂S that signsub has put in."""
        slope = -model.volume * model.jet(z, observables=[observable]).observables[observable]
        start = getattr(model, source)
        if not _is_slope(slope, lambda step: with_changes(model, **{source: start + step}).jet(z).value):
            raise ConfigError(
                f"the blocks and the links' own action of {type(model).__name__} must not depend on `{source}`: "
                "signsub puts the mass on the diagonal of K, and μ on the time links"
            )

    if Feature.BLOCKS in offer_of(model):
        for observable, source in SOURCES.items():
            check_source(observable, source)


def _check_methods(model: Model, point: Point, needs_holomorphy: bool) -> None:
    variables = model.field_variables
    with _blaming(point.contour):
        bare = weight_of(point, model)
        if is_own(point.contour):
            check_module(bare.contour.own_module, model.shape, variables)
    for spec in point.observables:
        with _blaming(spec):
            observable = _tried_observable(model, spec, needs_holomorphy)
            bare.check_observable(observable)

    own_subtraction = point.subtraction if point.subtraction and is_own(point.subtraction) else None
    with _blaming(own_subtraction or point.model):
        subtraction = subtraction_of(point, bare)
        if subtraction is None:
            return
        # A user's contour that turns out to have a dense Jacobian refuses this.
        bare.jet(bare.variables.draw(2, np.random.default_rng(0)), min(subtraction.order, Order.GRADIENT))
        if own_subtraction:
            check_module(subtraction.get_submodule("own_module"), model.shape, variables)


def _check_continuity(model: Model, point: Point) -> None:
    """Refuse a jump that would bias the point's contour or its subtraction."""
    model = set_to_measure(model, (), point.observables)
    bare = weight_of(point, model)
    subtraction = subtraction_of(point, bare)
    if of_contour(point.contour).implementation:  # this asks for all that a subtraction does
        continuity.check_for_any_contour(model)
        continuity.check_on_contour(model, bare.contour.deform)
    elif subtraction is not None:
        continuity.check_for_subtraction(model, subtraction.order, point.estimator)


def _check_warm_start(model: Model, point: Point, start: Point) -> None:
    """Refuse a subtraction whose weights have other shapes at its warm start."""
    earlier = subtraction_of(start, weight_of(start, ready_to_try(build_model(start.model))))
    subtraction = subtraction_of(point, weight_of(point, model))
    assert earlier is not None
    assert subtraction is not None
    start_warm(subtraction, earlier.state_dict())


def _tried_observable(model: Model, spec: Spec, needs_holomorphy: bool) -> Observable:
    """Return a user's observable as it is measured, unless it lacks a property that the method relies on."""
    cls = own_class(spec, Observable)
    if cls.name != spec["name"] or str(cls.label).strip() != spec["label"]:
        raise ConfigError(
            f"the name and the label of {cls.__name__} are read before its file is run, so write each as a plain "
            "string in the class itself, and name the file that defines the class"
        )
    model = model.measuring([cls])
    [observable] = owners_of(model, model.own_observables)
    if model.array_observables and list(observable.axes) != spec.get("axes"):
        raise ConfigError(
            f"the axes of {cls.__name__} are read before its file is run, so write them in the class itself: "
            f"axes = {observable.axes}"
        )
    name = function_name(observable)
    names = list(model.own_observables)
    z, same, direction = _probes(model)

    def value(at: Tensor) -> Tensor:
        return mixture(model.jet(at, observables=names).observables)

    values = value(z)
    if not values.isfinite().all():
        raise ConfigError(f"{name} is not finite at random real configurations")
    if not torch.allclose(value(z[:1]), values[:1]):
        raise ConfigError(f"{name} mixes the configurations of a batch: keep the first axis of z out of every mean")
    if not torch.allclose(value(same), values, _TOLERANCE, _TOLERANCE):
        raise ConfigError(f"{name} must stay the same {model.field_variables.identification}")
    if needs_holomorphy:
        gradient = mixture(model.jet(z, Order.GRADIENT, names).observable_gradients)
        # Held as a sum over the lattice, since the slope of a mean would sink below the tolerance on a large one.
        slope = model.size * (gradient * direction).sum(-1)
        if not _is_slope(slope, lambda step: model.size * value(z + step * direction), is_action=False):
            raise ConfigError(f"{name} {_HOLOMORPHIC}")
    return observable

"""Quick tries of a user's classes, for the mistakes that would otherwise fail late or give a wrong number."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from signsub.config.compatibility import check_contour, check_subtraction, resolve_density_form
from signsub.config.grid import Point
from signsub.errors import ConfigError, SignsubError
from signsub.jet import Order
from signsub.kinds import Spec, is_own
from signsub.models.base import SOURCES, Model
from signsub.networks.own_checks import check_module
from signsub.observable import Observable
from signsub.stages.build import build_model, contour_of, subtraction_of
from signsub.stages.own_code import describe_failure, own_class

_STEP = 1e-5
_TOLERANCE = 1e-4
_HOLOMORPHIC = (
    "must be holomorphic for a contour or a subtraction to be exact: build it from torch functions of z in double "
    "precision, without abs, conj, .real, .imag or .detach()"
)


def check_own_code(points: Iterable[Point]) -> None:
    """Try the user's classes of each point and of its warm starts. A method is tried once on each lattice."""
    tried: set[str] = set()
    for point in points:
        with _blaming(point.model):
            model = build_model(point.model)
            _check_model(model, point)
        check_own_code([point.warm_start] if point.warm_start else [])
        parts = point.model["kind"], model.shape, model.solvable, point.contour, point.subtraction, point.observables
        try:
            if repr(parts) not in tried:
                tried.add(repr(parts))
                _check_methods(model, point)
            if point.warm_start:
                start = contour_of(point.warm_start, build_model(point.warm_start.model))
                subtraction_of(point, contour_of(point, model), subtraction_of(point.warm_start, start).state_dict())
        except ConfigError as error:
            raise ConfigError(f"In the method {point.method!r}: {error}") from error


def check_point(model: Model, point: Point) -> None:
    """Try the user's classes of one point, whose model is given as an object."""
    _check_model(model, point)
    _check_methods(model, point)


@contextmanager
def _blaming(spec: Spec) -> Iterator[None]:
    """Turn an exception from a user's file into one message, with its line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, SignsubError) or "file" not in spec:
            raise
        raise ConfigError(describe_failure(error, spec["file"])) from error


def _probes(model: Model) -> tuple[Tensor, Tensor, Tensor]:
    """Return random real angles, the same moved by multiples of 2π, and a small complex direction."""
    parts = torch.rand(3, 2, model.size, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    z = (2 * math.pi * parts[0]).to(torch.complex128)
    return z, z + 2 * math.pi * (1 + (2 * parts[1]).floor()), torch.complex(parts[1], parts[2]) / model.size


def _check_model(model: Model, point: Point) -> None:
    """Refuse a user's model whose action lacks a property that the point's method relies on."""
    if not is_own(point.model):
        return
    if model.slice_solver:
        return _check_as_hubbard(model, point)
    name, (z, wound, direction) = f"{type(model).__name__}.action", _probes(model)
    jet = model.jet(z)
    if not jet.value.isfinite().all():
        raise ConfigError(f"{name} is not finite at random real angles")

    if point.density_form != "fermionic" and "density_bosonic" not in model.observables:
        raise ConfigError(f"{type(model).__name__} has no bosonic form of the density: only fermions on links do")

    def change(other: Model, moved: Tensor) -> Tensor:
        """Return the change of S, up to multiples of 2πi, which a logarithm in S may add."""
        return (other.jet(moved).value - jet.value).exp().log()

    if not change(model, wound).abs().max() <= _TOLERANCE:
        raise ConfigError(f"{name} must leave e^(−S) the same when any angle grows by 2π")
    if _needs_holomorphy(point):
        slope = (model.jet(z, Order.GRADIENT).gradient * direction).sum(-1)
        if not _is_slope(slope, lambda step: change(model, z + step * direction)):
            raise ConfigError(f"{name} {_HOLOMORPHIC}")
    for observable, source in SOURCES.items() if model.closed_form_solver else ():
        slope = -model.volume * model.jet(z, observables=[observable]).observables[observable]
        if not _is_slope(slope, lambda step, source=source: change(_moved(model, source, step), z)):  # type: ignore[misc]
            raise ConfigError(
                f"the blocks and the stiffness of {type(model).__name__} must not depend on `{source}`: "
                "signsub puts the mass on the diagonal of K, and μ on the time links"
            )


def _check_as_hubbard(model: Model, point: Point) -> None:
    """Apply the rules of the Hubbard model to a subclass, which the config could not know for one."""
    spec = {"kind": "hubbard"}
    check_contour(spec, point.contour)
    check_subtraction(spec, point.contour, point.subtraction or {"kind": "none"})
    resolve_density_form(point.density_form, spec, point.contour, point.subtraction or {"kind": "none"})
    if shared := [own["name"] for own in point.observables if own["name"] in model.observables]:
        raise ConfigError(f"the model and an observable would share the column {shared[0]!r}; rename the observable")


def _moved(model: Any, field: str, step: float) -> Model:
    return dataclasses.replace(model, **{field: getattr(model, field) + step})


def _needs_holomorphy(point: Point) -> bool:
    return bool(point.subtraction) or point.contour["kind"] != "real"


def _is_slope(slope: Tensor, function: Callable[[float], Tensor]) -> bool:
    difference = (function(_STEP) - function(-_STEP)) / (2 * _STEP)
    return bool(((slope - difference).abs() <= _TOLERANCE * (1 + slope.abs())).all())


def _check_methods(model: Model, point: Point) -> None:
    with _blaming(point.contour):
        contour = contour_of(point, model)
        if is_own(point.contour):
            check_module(contour.own_module, model.shape)
    for spec in point.observables:
        with _blaming(spec):
            _check_observable(model, spec, point)
            contour.check_observable(own_class(spec, Observable))
    with _blaming(point.subtraction if point.subtraction and is_own(point.subtraction) else point.model):
        if (subtraction := subtraction_of(point, contour)) is not None:  # `exact` refuses a model whose Z is unknown
            contour.jet(_probes(model)[0].real, min(subtraction.order, Order.GRADIENT))  # a dense Jacobian refuses
        if point.subtraction and is_own(point.subtraction):
            check_module(subtraction.own_module, model.shape)


def _check_observable(model: Model, spec: Spec, point: Point) -> None:
    cls, (z, wound, direction) = own_class(spec, Observable), _probes(model)
    if (cls.name, str(cls.label).strip()) != (spec["name"], spec["label"]):
        raise ConfigError(
            f"the name and the label of {cls.__name__} are read before its file is run, so write each as a plain "
            "string in the class itself, and name the file that defines the class"
        )
    name, model = f"{cls.__name__}.value", model.measuring([cls])

    def value(angles: Tensor) -> Tensor:
        return model.jet(angles, observables=[cls.name]).observables[cls.name]

    if not value(z).isfinite().all():
        raise ConfigError(f"{name} is not finite at random real angles")
    if not torch.allclose(value(z[:1]), value(z)[:1]):
        raise ConfigError(f"{name} mixes the configurations of a batch: keep the first axis of z out of every mean")
    if model.allowed_angles:
        return
    if not torch.allclose(value(wound), value(z), _TOLERANCE, _TOLERANCE):
        raise ConfigError(f"{name} must stay the same when any angle grows by 2π")
    if _needs_holomorphy(point):
        slope = (model.jet(z, Order.GRADIENT, [cls.name]).observable_gradients[cls.name] * direction).sum(-1)
        if not _is_slope(slope, lambda step: value(z + step * direction)):
            raise ConfigError(f"{name} {_HOLOMORPHIC}")

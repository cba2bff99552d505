"""A quick trial of a user's model, for the mistakes that would otherwise fail late or give a wrong number."""

import math
from collections.abc import Iterable
from typing import Any

import torch

from signsub.config.grid import Point
from signsub.errors import ConfigError, SignsubError
from signsub.jet import Order
from signsub.stages.build import build_model, build_subtraction
from signsub.stages.own_model import describe_failure

_STEP = 1e-5
_TOLERANCE = 1e-4


def try_own_models(points: Iterable[Point]) -> None:
    """Build and try the user's model of each point, and of its warm starts."""
    for point in points:
        try:
            try_model(build_model(point.model), point)
        except SignsubError:
            raise
        except Exception as error:
            raise ConfigError(describe_failure(error, point.model["file"])) from error
        try_own_models([point.warm_start] if point.warm_start else [])


def try_model(model: Any, point: Point) -> None:
    """Refuse a model whose action lacks a property that the point's method relies on."""
    name = f"{type(model).__name__}.action"
    parts = torch.rand(3, 2, model.size, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    z, direction = (2 * math.pi * parts[0]).to(torch.complex128), torch.complex(parts[1], parts[2]) / model.size
    if not model.jet(z).value.isfinite().all():
        raise ConfigError(f"{name} is not finite at random real angles")
    if _change(model, z, z + 2 * math.pi * (3 * parts[1]).floor()).abs().max() > _TOLERANCE:
        raise ConfigError(f"{name} must leave e^(−S) the same when any angle grows by 2π")
    if (point.subtraction or point.contour["kind"] != "real") and not _is_holomorphic(model, z, direction):
        raise ConfigError(
            f"{name} must be holomorphic for a contour or a subtraction to be exact: build it from torch functions "
            "of z in double precision, without abs, conj, .real, .imag or .detach()"
        )
    if point.subtraction and point.subtraction["kind"] == "exact":
        build_subtraction(point.subtraction, model, seed=0)  # refuses a model whose Z is unknown


def _is_holomorphic(model: Any, z: Any, direction: Any) -> bool:
    """Compare autograd's gradient with a difference along a complex direction."""
    slope = (model.jet(z, Order.GRADIENT).gradient * direction).sum(-1)
    difference = _change(model, z - _STEP * direction, z + _STEP * direction) / (2 * _STEP)
    return bool(((slope - difference).abs() <= _TOLERANCE * (1 + slope.abs())).all())


def _change(model: Any, start: Any, end: Any) -> Any:
    """Return S(end) − S(start) up to multiples of 2πi, which a logarithm in S may add."""
    return (model.jet(end).value - model.jet(start).value).exp().log()

"""What a user's torch module must be for a subtraction or a contour to leave Z alone."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.networks.own_modules import call, disturbed, learns, with_jacobian
from signsub.variables import Variables

PROBES = 3
STEP = 1e-6
TOLERANCE = 1e-4
PATH_POINTS = 1024
PATH_LENGTH = 4  # in the range of a variable's random values: up to two turns of an angle
JUMP_IN_STEPS = 10  # a change this many times larger than those round it is a jump


def check_module(module: nn.Module, shape: tuple[int, ...], variables: Variables) -> None:
    """Refuse a module that is not a smooth function of one configuration."""
    name = f"{type(module).__name__}.forward"
    function = partial(call, module, shape)
    random = np.random.default_rng(0)
    x = variables.draw(PROBES, random)
    with disturbed(module):
        if learns(module) and not function(x).requires_grad:
            raise ConfigError(f"{name} does not use its weights, or detaches them")
        with torch.no_grad():
            values, jacobian = with_jacobian(function, x)
            if not (values.isfinite().all() and jacobian.isfinite().all()):
                raise ConfigError(f"{name}, or its derivative, is not finite at random configurations")
            if not _agree(function(x[:1]), values[:1]):
                raise ConfigError(f"{name} must depend on each configuration alone: not on its batch, or on chance")
            if not _agree(function(variables.identified(x, random)), values):
                raise ConfigError(f"{name} must stay the same {variables.identification}: {variables.advice}")

            direction = torch.from_numpy(random.random(x.shape))
            difference = (function(x + STEP * direction) - function(x - STEP * direction)) / (2 * STEP)
            if not _agree((jacobian * direction[:, None]).sum(2), difference):
                raise ConfigError(
                    f"autograd gets the derivative of {name} wrong: build it from torch functions in double precision, "
                    "without .detach(), .item() or NumPy"
                )

            # Each variable moves at a rate of its own, or their differences and plaquettes would stand still.
            for start, rates in zip(x, variables.draw(PROBES, random), strict=True):
                if _jumps(function, start, PATH_LENGTH * rates):
                    raise ConfigError(
                        f"{name} jumps as the variables move, which would bias the result. It must be continuous"
                    )


def _agree(found: Tensor, expected: Tensor) -> bool:
    return bool((found - expected).abs().max() <= TOLERANCE * expected.abs().max() + 1e-8)


def _jumps(function: Callable[[Tensor], Tensor], start: Tensor, distance: Tensor) -> bool:
    """Return whether the function has a jump on a straight path."""
    path = start + torch.linspace(0, 1, PATH_POINTS, dtype=torch.float64)[:, None] * distance
    values = torch.cat([function(part) for part in path.split(256)])
    changes = values.diff(dim=0).abs()
    around = torch.maximum(changes[:-2], changes[2:])
    return bool((changes[1:-1] > JUMP_IN_STEPS * around + TOLERANCE * values.abs().max()).any())

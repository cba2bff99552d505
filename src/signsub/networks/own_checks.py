"""What a user's torch module must be for a subtraction or a contour to leave Z alone."""

import math
from functools import partial

import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.networks.own_modules import call, disturbed, learns, with_jacobian

STEP = 1e-6
TOLERANCE = 1e-4
LOOP_POINTS = 1024
JUMP_IN_STEPS = 10  # a change this many times larger than those round it is a jump


def check_module(module: nn.Module, shape: tuple[int, ...]) -> None:
    """Refuse a module that is not a smooth, periodic function of one configuration."""
    name, function = f"{type(module).__name__}.forward", partial(call, module, shape)
    parts = torch.rand(2, 3, math.prod(shape), dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    angles, direction = math.pi * (2 * parts[0] - 1), parts[1]
    with disturbed(module):
        if learns(module) and not function(angles).requires_grad:
            raise ConfigError(f"{name} does not use its weights, or detaches them")
        with torch.no_grad():
            values, jacobian = with_jacobian(function, angles)
            if not (values.isfinite().all() and jacobian.isfinite().all()):
                raise ConfigError(f"{name}, or its derivative, is not finite at random angles")
            if not _agree(function(angles[:1]), values[:1]):
                raise ConfigError(f"{name} must depend on each configuration alone: not on its batch, or on chance")
            if not _agree(function(angles + 2 * math.pi * (1 + (2 * direction).floor())), values):
                raise ConfigError(
                    f"{name} must stay the same when any angle grows by 2π: use cos and sin of the angles"
                )
            difference = (function(angles + STEP * direction) - function(angles - STEP * direction)) / (2 * STEP)
            if not _agree((jacobian * direction[:, None]).sum(2), difference):
                raise ConfigError(
                    f"autograd gets the derivative of {name} wrong: build it from torch functions in double precision, "
                    "without .detach(), .item() or NumPy"
                )
            # Each angle turns at a rate of its own, or their differences and plaquettes would stand still.
            turns = torch.linspace(0, 4 * math.pi, LOOP_POINTS, dtype=torch.float64)[:, None]
            paths = (start + turns * (2 * rates - 1) for start, rates in zip(angles, direction, strict=True))
            if any(_jumps(torch.cat([function(part) for part in path.split(256)])) for path in paths):
                raise ConfigError(
                    f"{name} jumps as the angles turn, which would bias the result. It must be continuous"
                )


def _agree(found: Tensor, expected: Tensor) -> bool:
    return bool((found - expected).abs().max() <= TOLERANCE * expected.abs().max() + 1e-8)


def _jumps(path: Tensor) -> bool:
    changes = path.diff(dim=0).abs()
    around = torch.maximum(changes[:-2], changes[2:])
    return bool((changes[1:-1] > JUMP_IN_STEPS * around + TOLERANCE * path.abs().max()).any())

"""What a user's torch module must be for a subtraction or a contour to leave Z alone."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.jumps import find_jump
from signsub.networks.own_modules import call, disturbed, learns, with_jacobian
from signsub.variables import Variables

MOST_VARIABLES = 16_384
PROBES = 3
STEP = 1e-6
TOLERANCE = 1e-4


def check_module(module: nn.Module, shape: tuple[int, ...], variables: Variables) -> None:
    """Refuse a module that is not a smooth function of one configuration."""
    name = f"{type(module).__name__}.forward"
    if variables.size > MOST_VARIABLES:
        raise ConfigError(
            f"the derivatives of {name} take one pass for each variable, so it can have at most {MOST_VARIABLES} "
            f"variables, not {variables.size}. Use a smaller lattice, or a built-in method"
        )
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

            def projected(points: Tensor) -> dict[str, Tensor]:
                return {name: (function(points) * direction[0]).sum(1)}

            if find_jump(lambda points: points.new_zeros(len(points)), projected, variables):
                raise ConfigError(
                    f"{name} jumps as the variables move, which would bias the result. It must be continuous"
                )


def _agree(found: Tensor, expected: Tensor) -> bool:
    return bool((found - expected).abs().max() <= TOLERANCE * expected.abs().max() + 1e-8)

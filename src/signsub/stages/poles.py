"""Whether a contour of real fields has passed a pole of a user's weight or observable, which would bias it.

One variable at a time goes round circles that cover the strip between the real axis and the contour. The integral
round a circle is zero unless it holds a pole. This is a search, and no proof.
"""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from signsub.errors import JumpError
from signsub.models.base import Model, has_own_action, users_observables

NODES = 32  # of the trapezoidal rule on a circle
COLUMNS = np.arange(-4, 5)  # of circles, in units of the samples' spread
MOST_ROWS = 12
ROUNDING = 1e-8  # of an integral, relative to that of the modulus
AGREEMENT = 0.1  # between all nodes and every second one, which the error of the rule lacks
VARIABLES_AT_ONCE = 2**17


@torch.no_grad()
def check_for_poles(model: Model, z: Tensor) -> None:
    """Refuse a contour with the typical samples z, if a pole is found between them and the real plane."""
    observables = users_observables(model)
    if not (has_own_action(model) or observables):
        return
    for one_class, values in enumerate(z.unflatten(1, (model.components, -1)).unbind(1)):
        lowest = min(values.imag.min().item(), 0.0)
        highest = max(values.imag.max().item(), 0.0)
        for circle in _circles(values.real, lowest, highest):
            integrands = _integrands(model, z[0].real, one_class * model.volume, circle, observables)
            for subject, integrand in integrands.items():
                pole = _pole_within(circle, integrand)
                if pole is not None and lowest < pole.imag < highest:
                    raise JumpError(
                        f"{subject} has a pole near z = {pole:.2f}, between the real plane and the contour, which "
                        "would bias it. Use `contour: real`"
                    )


def _circles(x: Tensor, lowest: float, highest: float) -> Iterator[Tensor]:
    """Yield the nodes of circles that overlap so much that any point of the strip lies well within one."""
    if lowest == highest:
        return
    radius = max(x.std().item(), (highest - lowest) / MOST_ROWS)
    rows = math.ceil((highest - lowest) / radius)
    turns = torch.exp(2j * math.pi * torch.arange(NODES, dtype=torch.float64) / NODES)
    for row in range(rows):
        height = lowest + (row + 0.5) * (highest - lowest) / rows
        for column in COLUMNS:
            yield complex(x.mean().item() + column * radius, height) + radius * turns


def _integrands(
    model: Model, background: Tensor, variable: int, circle: Tensor, observables: list[str]
) -> dict[str, Tensor]:
    """Return the weight, alone and times each observable, as one variable goes round the circle."""
    jets = []
    for nodes in circle.split(max(VARIABLES_AT_ONCE // model.size, 1)):
        z = background.repeat(len(nodes), 1) + 0j
        z[:, variable] = nodes
        jets.append(model.jet(z, observables=observables))
    action = torch.cat([jet.value for jet in jets])
    weight = torch.exp(action.real.min() - action)
    integrands = {f"the weight e^(−S) of {type(model).__name__}.action": weight}
    for name in observables:
        integrands[f"the observable {name!r}"] = weight * torch.cat([jet.observables[name] for jet in jets])
    return integrands


def _pole_within(circle: Tensor, integrand: Tensor) -> complex | None:
    """Return about where a pole lies, if the integral round the circle is clearly not zero."""
    terms = (circle - circle.mean()) * integrand
    residue = terms.mean()
    is_resolved = (terms[::2].mean() - residue).abs() < AGREEMENT * residue.abs()
    if not (is_resolved and residue.abs() > ROUNDING * terms.abs().mean()):
        return None
    return ((circle * terms).mean() / residue).item()

"""A user's observable on binary links.

Those have no angles. An observable keeps its mean on them if it is made from K alone, and if O det K is linear in each
link's U and in its Ū. Every expectation value of the fermions is such an observable.
"""

import copy
import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.models.fermions import FermionModel
from signsub.models.own_observables import function_name, mixture, numbers_of, on_model
from signsub.observable import Observable

LEAST_TRIED = 32  # factors whose linearity is tried
AFFORDABLE = 2e9  # their count, times the cube of K's rows
TOLERANCE = 1e-7


def numbers_on_links(
    observable: Observable, model: Model, fermions: FermionModel, factors: Tensor
) -> dict[str, Tensor]:
    """Return O for (batch, link, direction) factors. It gets NaN for its angles, and this K from `model.matrix`."""
    stand_in = copy.copy(model)
    chunks = []
    for part in factors.split(fermions.fermion_blocks.at_once):
        matrix = _matrix(fermions, part)
        vars(stand_in)["matrix"] = lambda z, matrix=matrix: matrix.clone()
        no_angles = torch.full((len(part), *model.shape), complex(math.nan, math.nan), dtype=matrix.dtype)
        chunks.append(numbers_of(on_model(observable, stand_in), no_angles))
    return {name: torch.cat([chunk[name] for chunk in chunks]) for name in chunks[0]}


def check_linear(observable: Observable, model: Model, fermions: FermionModel) -> None:
    """Refuse an observable that needs the angles, or whose O det K is not linear in each factor of a link."""

    def value_of(factors: Tensor) -> Tensor:
        return mixture(numbers_on_links(observable, model, fermions, factors))

    name = function_name(observable)
    random = np.random.default_rng(0)
    z = torch.from_numpy(random.uniform(-1, 1, (1, *model.shape))) + 0j
    on_circle = torch.exp(1j * z.view(1, -1, 1) * torch.tensor([1, -1]))
    if not torch.allclose(value_of(on_circle), mixture(numbers_of(observable, z)), TOLERANCE):
        raise ConfigError(
            f"{name} uses the angles z, and the binary contour has none. There an observable must be made "
            "from self.model.matrix(z) alone, with z as it is given; measure this one on smile"
        )
    start = torch.from_numpy(random.uniform(0.5, 1.5, (1, model.size, 2)))
    for place in _places_to_try(value_of, fermions, start):
        factors = start.repeat(3, 1, 1)
        factors.view(3, -1)[:, place] += torch.tensor([-1, 0, 1])
        signs, logs = torch.linalg.slogdet(_matrix(fermions, factors))
        weighted = value_of(factors) * signs * torch.exp(logs - logs.max())
        curvature = weighted.diff(n=2).abs()
        if not curvature <= TOLERANCE * (weighted.abs().sum() + TOLERANCE):
            raise ConfigError(
                f"{name} times det K is not linear in each link, so its mean on the binary contour would be "
                "another. Include every Wick contraction of the one flavour, or measure it on smile"
            )


def _places_to_try(value_of: Callable[[Tensor], Tensor], fermions: FermionModel, factors: Tensor) -> Tensor:
    """Return the factors that O depends on most. A curvature shows in those, and a large lattice cannot try all."""
    factors = factors.clone().requires_grad_()
    size = value_of(factors).abs().sum()
    slopes = torch.autograd.grad(size, factors)[0] if size.requires_grad else torch.zeros_like(factors)
    count = max(LEAST_TRIED, int(AFFORDABLE / fermions.fermion_blocks.rows**3))
    return slopes.abs().flatten().argsort(descending=True)[:count]


def _matrix(fermions: FermionModel, factors: Tensor) -> Tensor:
    is_temporal = torch.arange(fermions.size) < fermions.volume
    fugacity = torch.exp(fermions.mu * is_temporal.double()) + 0j
    blocks = fermions.fermion_blocks
    return blocks.fixed + blocks.hopping(factors[..., 0] * fugacity, factors[..., 1] / fugacity)

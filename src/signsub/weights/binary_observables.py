"""A user's observable on binary links.

Those have no angles. An observable keeps its mean on them if it is made from K alone, and if O det K is linear in each
link's U and in its Ū. Every expectation value of the fermions is such an observable.
"""

import copy
import math

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.models.fermions import FermionModel
from signsub.observable import Observable

LEAST_TRIED, AFFORDABLE = 32, 2e9  # factors to try, and their count times rows³
TOLERANCE = 1e-7


def value_of(observable: type[Observable], model: Model, fermions: FermionModel, factors: Tensor) -> Tensor:
    """Return O for (batch, link, direction) factors. It gets NaN for its angles, and this K from `model.matrix`."""
    values, view = [], copy.copy(model)
    for part in factors.split(fermions.fermion_blocks.at_once):
        matrix = _matrix(fermions, part)
        vars(view)["matrix"] = lambda z, matrix=matrix: matrix.clone()
        values.append(
            observable(view).value(
                torch.full((len(part), *model.shape), complex(math.nan, math.nan), dtype=matrix.dtype)
            )
        )
    return torch.cat(values)


def check_linear(observable: type[Observable], model: Model, fermions: FermionModel) -> None:
    """Refuse an observable that needs the angles, or whose O det K bends as one factor of a link moves."""
    name, random = f"{observable.__name__}.value", np.random.default_rng(0)
    z = torch.from_numpy(random.uniform(-1, 1, (1, *model.shape))) + 0j
    on_circle = torch.exp(1j * z.view(1, -1, 1) * torch.tensor([1, -1]))
    if not torch.allclose(value_of(observable, model, fermions, on_circle), observable(model).value(z), TOLERANCE):
        raise ConfigError(
            f"{name} uses the angles z, and the binary contour has none. There an observable must be made "
            "from self.model.matrix(z) alone, with z as it is given; measure this one on smile"
        )
    start = torch.from_numpy(random.uniform(0.5, 1.5, (1, model.size, 2))).requires_grad_()
    value = value_of(observable, model, fermions, start).abs().sum()
    slopes = torch.autograd.grad(value, start)[0] if value.requires_grad else torch.zeros_like(start)
    # A large lattice cannot try them all. A bend shows everywhere, or else in the factors that O depends on most.
    tried = max(LEAST_TRIED, int(AFFORDABLE / fermions.fermion_blocks.rows**3))
    for place in slopes.abs().flatten().argsort(descending=True)[:tried]:
        factors = start.detach().repeat(3, 1, 1)
        factors.view(3, -1)[:, place] += torch.tensor([-1, 0, 1])
        signs, logs = torch.linalg.slogdet(_matrix(fermions, factors))
        weighted = value_of(observable, model, fermions, factors) * signs * torch.exp(logs - logs.max())
        if not weighted.diff(n=2).abs() <= TOLERANCE * (weighted.abs().sum() + TOLERANCE):
            raise ConfigError(
                f"{name} times det K is not linear in each link, so its mean on the binary contour would be "
                "another. Include every Wick contraction of the one flavour, or measure it on smile"
            )


def _matrix(fermions: FermionModel, factors: Tensor) -> Tensor:
    growth = torch.exp(fermions.mu * (torch.arange(fermions.size) < fermions.volume).double()) + 0j
    blocks = fermions.fermion_blocks
    return blocks.fixed + blocks.hopping(factors[..., 0] * growth, factors[..., 1] / growth)

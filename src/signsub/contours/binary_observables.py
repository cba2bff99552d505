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

LINKS_TRIED = 8  # at random, beside those at the origin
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
    return torch.cat(values).detach()


def check_linear(observable: type[Observable], model: Model, fermions: FermionModel) -> None:
    """Refuse an observable that needs the angles, or whose O det K bends as one factor of a link moves."""
    name, random = f"{observable.__name__}.value", np.random.default_rng(0)
    start = torch.from_numpy(random.uniform(0.5, 1.5, (model.size, 2)))
    for link in (*range(0, model.size, model.volume), *random.integers(model.size, size=LINKS_TRIED)):
        for direction in range(2):
            factors = start.repeat(3, 1, 1)
            factors[:, link, direction] += torch.tensor([-1, 0, 1])
            values = value_of(observable, model, fermions, factors)
            if not values.isfinite().all():
                raise ConfigError(
                    f"{name} uses the angles z, and the binary contour has none. There an observable must be made "
                    "from self.model.matrix(z) alone; measure this one on smile"
                )
            signs, logs = torch.linalg.slogdet(_matrix(fermions, factors))
            low, middle, high = weighted = values * signs * torch.exp(logs - logs.max())
            if abs(low - 2 * middle + high) > TOLERANCE * (weighted.abs().sum() + TOLERANCE):
                raise ConfigError(
                    f"{name} times det K is not linear in each link, so its mean on the binary contour would be "
                    "another. Include every Wick contraction of the one flavour, or measure it on smile"
                )


def _matrix(fermions: FermionModel, factors: Tensor) -> Tensor:
    growth = torch.exp(fermions.mu * (torch.arange(fermions.size) < fermions.volume).double()) + 0j
    blocks = fermions.fermion_blocks
    return blocks.fixed + blocks.hopping(factors[..., 0] * growth, factors[..., 1] / growth)

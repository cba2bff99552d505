"""The action of a scalar field and its gradient, compiled: hybrid Monte Carlo asks for them at every step."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from signsub.compiled import inline, kernel
from signsub.lattice import Lattice


class Couplings(NamedTuple):
    """The numbers in S = Σ_x [½ z·(K z) + quartic (z·z)²], where z has one or two components on each site, and

        (K z)_x = diagonal z_x − space Σ_i (z_{x+i} + z_{x−i})
                  − time (z_{x+0} + z_{x−0}) + i twist ε (z_{x+0} − z_{x−0}).

    Here ε(a, b) = (b, −a), so only two components can have a twist.
    """

    diagonal: float = 0.0
    space: float = 0.0
    time: float = 0.0
    twist: float = 0.0
    quartic: float = 0.0


def value_and_gradient(couplings: Couplings, lattice: Lattice, z: Tensor) -> tuple[Tensor, Tensor]:
    """Return S and its holomorphic gradient, for a batch of flat fields."""
    fields = z.to(torch.complex128).resolve_conj().contiguous().view(len(z), lattice.classes, lattice.volume)
    value = torch.empty(len(z), dtype=torch.complex128)
    gradient = torch.empty_like(fields)
    _fill(fields.numpy(), lattice.adjacent_sites, *map(float, couplings), value.numpy(), gradient.numpy())
    return value, gradient.view(z.shape)


@kernel
def _fill(
    fields: np.ndarray,
    adjacent: np.ndarray,
    diagonal: float,
    space: float,
    time: float,
    twist: float,
    quartic: float,
    values: np.ndarray,
    gradients: np.ndarray,
) -> None:
    samples, components, volume = fields.shape
    squares = np.empty(volume, np.complex128)
    for sample in range(samples):
        squares[:] = 0
        for component in range(components):
            field = fields[sample, component]
            for site in range(volume):
                squares[site] += field[site] * field[site]

        total = 0j
        for component in range(components):
            field = fields[sample, component]
            other = fields[sample, components - 1 - component]
            gradient = gradients[sample, component]  # holds K z, until the cubic term is added
            signed_twist = -twist if component else twist
            for site in range(volume):
                later = adjacent[0, 0, site]
                earlier = adjacent[0, 1, site]
                change = other[later] - other[earlier]
                gradient[site] = (
                    _times(diagonal, field[site])
                    - _times(time, field[later] + field[earlier])
                    + _times(signed_twist, complex(-change.imag, change.real))
                )
            for axis in range(1, len(adjacent)):
                for site in range(volume):
                    gradient[site] -= _times(space, field[adjacent[axis, 0, site]] + field[adjacent[axis, 1, site]])
            for site in range(volume):
                cubic = _times(quartic, squares[site] * field[site])
                total += field[site] * (_times(0.5, gradient[site]) + cubic)
                gradient[site] += _times(4.0, cubic)
        values[sample] = total


@inline
def _times(factor: float, z: complex) -> complex:
    """Numba would make the factor complex, which doubles the work."""
    return complex(factor * z.real, factor * z.imag)

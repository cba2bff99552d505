"""The action of a scalar field and its gradient, compiled: hybrid Monte Carlo asks for them at every step."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from signsub.compiled import kernel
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
    is_pair = fields.shape[1] == 2
    for sample in range(len(fields)):
        first = fields[sample, 0]
        second = fields[sample, -1]
        total = 0j
        for site in range(len(first)):
            later = adjacent[site, 0]
            earlier = adjacent[site, 1]
            around_first = 0j
            around_second = 0j
            for side in range(2, adjacent.shape[1]):
                around_first += first[adjacent[site, side]]
                if is_pair:
                    around_second += second[adjacent[site, side]]

            one = first[site]
            square = one * one
            k_one = diagonal * one - space * around_first - time * (first[later] + first[earlier])
            if is_pair:
                two = second[site]
                square += two * two
                k_one += 1j * twist * (second[later] - second[earlier])
                k_two = diagonal * two - space * around_second - time * (second[later] + second[earlier])
                k_two -= 1j * twist * (first[later] - first[earlier])
                gradients[sample, 1, site] = k_two + 4 * quartic * square * two
                total += 0.5 * two * k_two
            gradients[sample, 0, site] = k_one + 4 * quartic * square * one
            total += 0.5 * one * k_one + quartic * square * square
        values[sample] = total

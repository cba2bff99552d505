"""Colours for the variables of an action, such that no two of one colour are coupled.

Two variables are *coupled* if the Hessian has an entry between them. The Hessian times the mask of one colour is then,
on that colour, the Hessian's diagonal. A local action needs a few colours at any volume.
"""

from collections.abc import Callable
from itertools import count

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor

from signsub.lattice import Lattice
from signsub.models.derivatives import derivative, hessian_diagonal, hessian_times
from signsub.variables import Variables

# A coupling may show on some configurations only, so a small lattice takes many probes.
PROBED_VARIABLES = 4096
LEAST_PROBES = 4
MOST_PROBES = 64
IMAGINARY_SPREAD = 0.1

TOLERANCE = 1e-11  # of a curvature, relative to its size
ROUNDING = 1e-14  # of an entry of the Hessian, relative to the largest in its row
MOST_ROUNDS = 24
MOST_COUPLINGS = 256  # of one variable; with more, the action does not count as local


@torch.enable_grad()
def find_colours(action: Callable[[Tensor], Tensor], variables: Variables) -> Tensor:
    """Return each variable's colour. If the action is not local, each has its own.

    All start with one colour. While some variable clashes with another of its colour, its couplings are looked up and
    assumed at every site, and the lattice is coloured afresh. So nothing is returned that has not passed the test.
    """
    lattice = variables.lattice
    hessian = _ProbedHessian(action, variables)
    couplings = csr_array((lattice.size, lattice.size), dtype=bool)
    for _ in range(MOST_ROUNDS):
        colours = _greedy_colours(couplings)
        clashing = hessian.clashing(colours)
        if len(clashing) == 0:
            return colours
        _, first_of_each_class = np.unique(clashing // lattice.volume, return_index=True)
        for variable in clashing[first_of_each_class]:
            partners = hessian.partners(variable)
            if not 0 < len(partners) <= MOST_COUPLINGS:
                return torch.arange(lattice.size)
            couplings = couplings + _at_every_site(lattice, variable, partners)
    return torch.arange(lattice.size)


class _ProbedHessian:
    """The Hessian H at some random complex configurations, both ordered and disordered."""

    def __init__(self, action: Callable[[Tensor], Tensor], variables: Variables) -> None:
        self.random = np.random.default_rng(0)
        probes = min(max(PROBED_VARIABLES // variables.size, LEAST_PROBES), MOST_PROBES)
        starts = variables.start(probes // 2, self.random)
        spread_out = variables.draw(probes // 2, self.random)
        real = variables.values(torch.cat([starts, spread_out]))
        imaginary = torch.from_numpy(self.random.normal(0, IMAGINARY_SPREAD, real.shape))
        self.z = torch.complex(real, imaginary).requires_grad_()
        self.gradient = derivative(action(self.z), self.z, again=True)

    def clashing(self, colours: Tensor) -> np.ndarray:
        """Return the variables that are coupled to another of their colour.

        For a diagonal matrix r of random numbers, r⁻¹Hr has the diagonal of H, but no other entry in common with it.
        """
        r = torch.from_numpy(self.random.uniform(1, 2, self.z.shape))
        plain = hessian_diagonal(self.gradient, self.z, colours)
        rescaled = hessian_diagonal(self.gradient * r, self.z, colours) / r
        size = plain.abs() + plain.abs().median(1, keepdim=True).values
        agrees = (rescaled - plain).abs() <= TOLERANCE * size  # which NaN never does
        return np.flatnonzero(~agrees.all(0))

    def partners(self, variable: int) -> np.ndarray:
        """Return the other variables that one is coupled to."""
        is_itself = torch.arange(self.z.shape[1]) == variable
        row = hessian_times(self.gradient, self.z, is_itself).abs()
        is_coupled = (row > ROUNDING * row.amax(1, keepdim=True)).any(0)
        return np.flatnonzero(is_coupled & ~is_itself)


def _at_every_site(lattice: Lattice, variable: int, partners: np.ndarray) -> csr_array:
    """Return the symmetric matrix of the couplings of one variable, and of all their translations."""

    def translations(of: int) -> np.ndarray:
        its_class, site = divmod(of, lattice.volume)
        return its_class * lattice.volume + lattice.site_at(lattice.coordinates + lattice.coordinates[site])

    rows = np.tile(translations(variable), len(partners))
    columns = np.concatenate([translations(partner) for partner in partners])
    one_way = csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(lattice.size, lattice.size))
    return one_way + one_way.T


def _greedy_colours(couplings: csr_array) -> Tensor:
    """Give each variable in turn the first colour that none of its partners has."""
    colours = np.full(couplings.shape[0], -1)
    for variable, partners in enumerate(np.split(couplings.indices, couplings.indptr[1:-1])):
        taken = set(colours[partners].tolist())
        colours[variable] = next(colour for colour in count() if colour not in taken)
    return torch.from_numpy(colours)

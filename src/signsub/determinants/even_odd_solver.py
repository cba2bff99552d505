"""The solver for staggered fermions, whose determinant is that of a matrix half the size."""

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.even_odd import geometry_of
from signsub.determinants.even_odd_derivatives import expand_determinant
from signsub.determinants.even_odd_sweep import sweep_sites
from signsub.determinants.matrix import FermionMatrix
from signsub.determinants.real_solver import RealEvenOdd
from signsub.determinants.solver import Expansion, Links


class EvenOdd:
    """A `Solver` for K = m + real, antisymmetric hops between even and odd sites."""

    rank = 1

    def __init__(self, matrix: FermionMatrix) -> None:
        self.matrix, self.mass = matrix, matrix.mass
        self.geometry = geometry_of(matrix, np.arange(matrix.lattice.volume) // 2)

    @staticmethod
    def suits(matrix: FermionMatrix) -> bool:
        """Return whether the matrix has this form."""
        bipartite = not any(extent % 2 for extent in matrix.lattice.extents)
        others = matrix.on_site, matrix.forward.imag, matrix.forward + matrix.backward
        return bipartite and matrix.spins == 1 and not any(part.any() for part in others)

    def expand(self, factors: Tensor, by_mu: bool, by_mass: bool, mixed: bool) -> Expansion:
        """Expand det K about a batch of link factors."""
        parts = expand_determinant(self.geometry, self.mass, factors.numpy(), by_mu, by_mass, mixed)
        return Expansion(*map(torch.from_numpy, parts))

    def sweep(self, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray) -> None:
        """Make one Metropolis sweep of each walker, in place."""
        sweep_sites(self.geometry, self.mass, state, proposals, thresholds, backwards)

    def two_valued(self, factors: np.ndarray, mu: float) -> RealEvenOdd:
        """Return det K for links that have these two pairs of factors each."""
        return RealEvenOdd(self.matrix, factors, mu)

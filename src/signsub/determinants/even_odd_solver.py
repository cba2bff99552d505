"""The solver for staggered fermions, whose determinant is that of a matrix half the size."""

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.even_odd import Geometry
from signsub.determinants.even_odd_derivatives import expand_determinant
from signsub.determinants.even_odd_sweep import sweep_sites
from signsub.determinants.matrix import FermionMatrix
from signsub.determinants.solver import Expansion, Links


class EvenOdd:
    """A `Solver` for K = m + real, antisymmetric hops between even and odd sites."""

    rank = 1

    def __init__(self, matrix: FermionMatrix) -> None:
        lattice, (start, end) = matrix.lattice, matrix.lattice.link_ends()
        slots, direction = 2 * lattice.classes, 1.0 - 2 * (lattice.coordinates.sum(1)[start] % 2)
        even, odd = np.where(direction > 0, start, end) // 2, np.where(direction > 0, end, start) // 2
        at_even, at_odd = (np.argsort(site, kind="stable").reshape(-1, slots) for site in (even, odd))
        onward = at_odd[odd][at_odd[odd] != np.arange(len(odd))[:, None]].reshape(-1, slots - 1)
        # Unsigned indices spare the kernels a test for negative ones.
        ends, tables = (
            [part.astype(np.uint64) for part in parts] for parts in ((even, odd), (at_even, at_odd, onward))
        )
        amplitude = direction * matrix.forward.real.ravel()
        self.geometry = Geometry._make([*ends, direction, amplitude, *tables, tuple(range(slots))])
        self.mass = matrix.mass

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

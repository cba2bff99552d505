"""The solver for staggered fermions on real, two-valued links."""

from functools import partial

import numpy as np

from signsub.determinants.even_odd import geometry_of
from signsub.determinants.matrix import FermionMatrix
from signsub.determinants.real_algebra import row_length
from signsub.determinants.real_minors import Pairs, expand_real
from signsub.determinants.real_sweep import sweep_flips
from signsub.determinants.two_valued import Sweep, TwoValuedExpansion
from signsub.lattice import Lattice


class RealEvenOdd:
    """A `TwoValuedSolver` in even-odd form. The sites are folded in time, which makes M a band matrix."""

    is_real = True

    def __init__(self, matrix: FermionMatrix, factors: np.ndarray, mu: float) -> None:
        lattice, self.mass = matrix.lattice, matrix.mass
        self.geometry = geometry = geometry_of(matrix, _folded_sites(lattice) // 2)
        self.size, links = lattice.volume // 2, np.arange(lattice.size)
        growth = np.exp(mu * geometry.direction * (links < lattice.volume))
        self.hops = geometry.amplitude[:, None] * np.stack([growth, -1 / growth], 1)
        self.values = self.hops[:, None] * np.where(geometry.direction[:, None, None] > 0, factors, factors[..., ::-1])

        ends = geometry.even[geometry.at_odd].astype(int)
        entries, at_odd = np.unique(ends[:, :, None] * self.size + ends[:, None, :], return_inverse=True)
        rows, columns = np.divmod(entries, self.size)
        nt = lattice.extents[0]
        seam = nt * geometry.direction * (links // (lattice.volume // nt) == nt - 1)
        tables = rows, columns, at_odd.reshape(*ends.shape, -1)
        self.pairs = Pairs._make([*(table.astype(np.uint64) for table in tables), seam])
        self.band = int((rows - columns).max())
        self.delay = 2 * min(max(self.size // 16, 2), 12)  # more waiting vectors make faster products, but dearer sites

    def expand(self, states: np.ndarray, derivatives: bool) -> TwoValuedExpansion:
        """Expand det K about a batch of states."""
        constants = self.geometry, self.pairs, self.mass, self.band, self.hops, self.values
        return TwoValuedExpansion(*expand_real(*constants, states, derivatives))

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these states. It keeps each walker's inverse for as long as that is accurate."""
        inverses = np.zeros((len(states), self.size, row_length(self.size)))
        return partial(
            sweep_flips, self.geometry, self.mass, self.band, self.values, inverses, states, delay=self.delay
        )


def _folded_sites(lattice: Lattice) -> np.ndarray:
    """Return each site's place if the time slices stand in the order 0, nt − 1, 1, nt − 2, …."""
    nt, times = lattice.extents[0], lattice.coordinates[:, 0]
    slices = np.minimum(2 * times, 2 * (nt - times) - 1)
    return np.arange(lattice.volume) + (slices - times) * (lattice.volume // nt)

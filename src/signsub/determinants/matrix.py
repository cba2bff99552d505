"""A fermion matrix as its blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from signsub.lattice import Lattice

HELD_ENTRIES = 2**18  # a batch of dense matrices is taken in chunks of about this many entries


@dataclass(frozen=True, eq=False)
class FermionMatrix:
    """K = m + Σ_x on_site[x] + Σ_l (U_l forward[l] + backward[l]/U_l), where U = e^{iz + μδ} is a link's factor.

    Each block is square, with a row for each spin. `forward` stands in the rows of its link's start and the columns
    of its end, and `backward` the other way round. Both hold the sign of the antiperiodic boundary.
    """

    lattice: Lattice
    mass: float
    on_site: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    @property
    def spins(self) -> int:
        """Return the number of rows a site."""
        return self.on_site.shape[1]

    @property
    def rows(self) -> int:
        """Return the number of rows of K."""
        return self.lattice.volume * self.spins

    @property
    def at_once(self) -> int:
        """Return how many dense matrices to hold at once."""
        return max(HELD_ENTRIES // self.rows**2, 1)

    def rows_of(self, sites: np.ndarray) -> np.ndarray:
        """Return the rows of each site, on a new last axis."""
        return sites[..., None] * self.spins + np.arange(self.spins)

    @cached_property
    def site_blocks(self) -> np.ndarray:
        """Return each site's own block, with the mass."""
        return self.on_site + self.mass * np.eye(self.spins)

    @cached_property
    def fixed(self) -> Tensor:
        """Return the part of K that no link changes."""
        return torch.block_diag(*torch.from_numpy(self.site_blocks))

    def dense(self, factors: Tensor) -> Tensor:
        """Return K for a batch of link factors, in operations that autograd can follow."""
        return self.fixed + self.hopping(factors, 1 / factors)

    def hopping(self, forward: Tensor, backward: Tensor) -> Tensor:
        """Return the sum of the links' blocks, with these (batch, link) factors on the two directions."""
        places, blocks, values = self._entries
        block_factors = torch.cat([forward, backward], 1)
        terms = block_factors[:, blocks] * values
        flat = terms.new_zeros(len(terms), self.rows**2)
        flat.index_add_(1, places, terms)
        return flat.unflatten(1, (self.rows, self.rows))

    @cached_property
    def _entries(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return each nonzero entry of the links' blocks: its place in the flattened K, its block, and its value."""
        starts, ends = self.lattice.link_ends()
        blocks = np.concatenate([self.forward, self.backward])
        rows = self.rows_of(np.concatenate([starts, ends]))
        columns = self.rows_of(np.concatenate([ends, starts]))
        block, row, column = blocks.nonzero()
        places = rows[block, row] * self.rows + columns[block, column]
        return torch.tensor(places), torch.tensor(block), torch.tensor(blocks[block, row, column])

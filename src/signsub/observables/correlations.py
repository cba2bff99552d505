"""The Hubbard model's correlations at equal times."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from signsub.exact.hubbard import correlations as exact_correlations
from signsub.graphs import extents_of, graph_name
from signsub.kinds.measures import DISTANCE, MOMENTUM, SITES
from signsub.observables.array import ArrayObservable
from signsub.observables.site_pairs import SitePairs

PARTS = ("spin", "charge", "pair", "occupation")  # in the solver's order
OVER_MOMENTA = ("spin_structure", "charge_structure", "occupation")


class Correlations(ArrayObservable):
    """Between the sites i and j, with Δ_i = Σ_k f_ik (c_i↑ c_k↓ − c_i↓ c_k↑)/√2:

        spin        ⟨S_i · S_j⟩/3, which equals ⟨S^z_i S^z_j⟩
        charge      ⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩
        pair        ⟨Δ†_i Δ_j⟩
        occupation  ⟨c†_i c_j⟩ of one spin

    With translations, `spin_structure` and `charge_structure` are the Fourier sums of the first two, and `occupation`
    is given as its own. A part holds one number for each class of `SitePairs`.
    """

    name = "correlations"
    has_histories: ClassVar[bool] = False  # of hundreds of elements, they would fill a disk
    has_long_tails: ClassVar[bool] = True  # the parts that exchange two spins do, with a bound far out

    @cached_property
    def pairs(self) -> SitePairs:
        """Return the classes of the model's pairs of sites."""
        return SitePairs(self.model.hopping_matrix, extents_of(graph_name(self.model.graph)))

    def parts(self, z: Tensor) -> dict[str, Tensor]:
        """Return the correlations in these fields."""
        states = self.model.states_of(z.real.cos().flatten(1))
        by_pair = self.model.slice_solver.correlations(states)
        return {name: torch.from_numpy(values + 0j) for name, values in self.parts_from(by_pair).items()}

    def parts_from(self, by_pair: np.ndarray) -> dict[str, np.ndarray]:
        """Return the parts from (batch, correlation, site, site) values."""
        by_class = self.pairs.class_means(by_pair)
        return {f"{self.name}.{part}": by_class[:, index] for index, part in enumerate(PARTS)}

    def arrays(self, means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Take the densities' product from `charge`, and spread the classes over the lattice and the momenta."""
        spin, charge_products, pair, occupation = (means[f"{self.name}.{part}"] for part in PARTS)
        densities = 2 * occupation[self.pairs.classes.diagonal()]
        first, second = self.pairs.examples
        charge = charge_products - densities[first] * densities[second]

        by_class = {"spin": spin, "charge": charge, "pair": pair, "occupation": occupation}
        arrays = {name: self.pairs.spread(values) for name, values in by_class.items()}
        if self.pairs.extents:
            sums = map(self.pairs.fourier_sums, (spin, charge, occupation))
            arrays |= dict(zip(OVER_MOMENTA, sums, strict=True))
        return arrays

    def axes_of(self, array: str) -> tuple[str, ...]:
        """Return the distance, the momentum in units of 2π/L, or the two sites."""
        if not self.pairs.extents:
            return SITES
        return MOMENTUM if array in OVER_MOMENTA else DISTANCE

    def exact_of(self, array: str) -> np.ndarray | None:
        """Return an array from the exact diagonalisation, on a small graph."""
        return self._exact_arrays.get(array)

    @cached_property
    def _exact_arrays(self) -> dict[str, np.ndarray]:
        if not self.model.is_diagonalisable:
            return {}
        parts = self.parts_from(exact_correlations(self.model)[None])
        return self.arrays({name: values[0] for name, values in parts.items()})

"""The kinds of weight. No config names one: it follows from the model and the contour.

Their costs are rough guesses, to start long jobs first and to ask a cluster for enough. They never change a result.
"""

from dataclasses import dataclass
from typing import ClassVar

from signsub.blocks import BLOCK, WALKERS

BLOCK_SAMPLES = BLOCK * WALKERS


@dataclass(frozen=True)
class WeightKind:
    """Any action, with its derivatives from autograd and a Metropolis sampler."""

    implementation: ClassVar[str] = "signsub.weights.on_contour:OnContour"
    cavity_terms: ClassVar[str | None] = None
    # Flips reach cold lattices, where rare samples carry all that sets the density off its plateau.
    judges_tails: ClassVar[bool] = False

    nt: int
    sites: int  # in space and time
    axes: int
    is_staggered: bool

    def jet_seconds(self) -> float:
        """Return the time of one sample's action and its derivatives."""
        return 1e-5 + 6e-7 * self.sites + self._inverse_seconds()

    def sweep_seconds(self) -> float:
        """Return the time of one walker's sweep. Here that is one action for each variable."""
        return 2 * self.sites * self.jet_seconds()

    def terms_seconds(self) -> float:
        """Return what a subtraction adds to a sample's time, beyond a second jet."""
        return 0.0

    def working_bytes(self) -> float:
        """Return the memory to sample or to measure a block: here four complex matrices a sample."""
        return 16 * 4 * BLOCK_SAMPLES * self.sites**2

    def training_bytes(self, pool: int, batch: int, further_bytes_a_pair: float) -> float:
        """Return the further memory to train on a pool. A subtraction may hold more for each pair of variables."""
        variables = self.sites * max(self.axes, 2)
        windows_of_jets = 2 * 64 * batch * 200 * variables
        return 8 * variables * pool + windows_of_jets + batch * variables**2 * further_bytes_a_pair

    def solving_bytes(self) -> float:
        """Return the memory for the exact values. A transfer matrix is large on the widest lattices in its reach."""
        return 2e9 if 8 <= self.sites // self.nt <= 10 else 0

    def _inverse_seconds(self) -> float:
        return 3e-11 * self.sites**3


class FermionLinks(WeightKind):
    """Fermions that are declared by their blocks, with an angle on each link."""

    implementation = "signsub.weights.fermion_links:FermionLinks"
    cavity_terms = "signsub.cavities.angles:AngleTerms"

    def sweep_seconds(self) -> float:
        """Staggered fermions have a faster solver than any others."""
        if not self.is_staggered:
            return super().sweep_seconds()
        return 2e-5 + 1e-8 * self.sites**2 + 1e-10 * self.sites**3


class TwoAngleLinks(FermionLinks):
    """The same with two angles a link."""

    implementation = "signsub.weights.fermion_links:TwoAngleLinks"
    cavity_terms = "signsub.cavities.angles:TwoAngleTerms"


class BinaryLinks(FermionLinks):
    """Real links with two values each, in place of the angles."""

    implementation = "signsub.weights.binary:Binary"
    cavity_terms = "signsub.cavities.binary:BinaryTerms"
    judges_tails = True

    def sweep_seconds(self) -> float:
        """Return the time of one walker's sweep."""
        return super().sweep_seconds() / self._speedup

    def working_bytes(self) -> float:
        """Staggered fermions hold one real inverse for each walker, and their features in pieces."""
        if not self.is_staggered:
            return super().working_bytes()
        return 800e6 + 64 * self.sites**2

    def training_bytes(self, pool: int, batch: int, further_bytes_a_pair: float) -> float:
        """The pool takes one byte a link, and is held twice while it is read."""
        if not self.is_staggered:
            return super().training_bytes(pool, batch, further_bytes_a_pair)
        return 8 * self.sites * pool

    def _inverse_seconds(self) -> float:
        return super()._inverse_seconds() / self._speedup

    @property
    def _speedup(self) -> float:
        """A staggered matrix is real on these links, and a band matrix."""
        return 6 if self.is_staggered else 1


class HirschField(WeightKind):
    """The Hubbard model's field, with a matrix for each time slice."""

    implementation = "signsub.weights.hirsch:Hirsch"
    cavity_terms = "signsub.cavities.hirsch:HirschTerms"
    judges_tails = True

    def jet_seconds(self) -> float:
        """Return the time of one pass through the slices."""
        return self.nt * (1e-6 + 1e-8 * self._rows**2 + 5e-10 * self._rows**3)

    def sweep_seconds(self) -> float:
        """A sweep is one such pass too."""
        return self.jet_seconds()

    def terms_seconds(self) -> float:
        """Return the time to compare the two values of each field."""
        return 3e-7 * self.sites

    def working_bytes(self) -> float:
        """Return the size of a block's fields in floats, and of each slice's Green functions."""
        return self.sites * (24 * BLOCK_SAMPLES + 16 * self._rows)

    def training_bytes(self, pool: int, batch: int, further_bytes_a_pair: float) -> float:
        """The pool takes one byte a field. The features and the layers are held in pieces of a fixed size."""
        return 700e6 + self.sites * pool

    def solving_bytes(self) -> float:
        """The graphs that can be solved take next to none."""
        return 0

    @property
    def _rows(self) -> int:
        return self.sites // self.nt

"""A Thirring model whose links take two angles."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from scipy.special import i0e, i1e
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.models.thirring import Thirring
from signsub.variables import TwoValues


class TwoAngles(TwoValues):
    """Two-valued links whose files hold the angles themselves, as those of any other links do."""

    def store(self, configurations: Tensor) -> np.ndarray:
        """Return the angles."""
        return self.values(configurations).numpy().astype(np.float32)

    def restore(self, stored: np.ndarray) -> Tensor:
        """Return the states of stored angles."""
        return self.from_values(super().restore(stored))


class DiscreteThirring(Thirring):
    """Links ±arccos r, r = I₁(2/g²)/I₀(2/g²), with weight det K. Only the signs of the angles count.

    det K is linear in each e^{±iA}, whose mean is r here as in the continuous model, so the two have the same Z up
    to a constant.
    """

    @property
    def stiffness(self) -> float:
        """Return 0: the coupling sits in the two values, not in a bosonic action."""
        return 0.0

    @property
    def link_angle(self) -> float:
        """Return arccos r."""
        return math.acos(i1e(2 / self.g2) / i0e(2 / self.g2))

    @property
    def field_variables(self) -> TwoAngles:
        """Return links whose states 0 and 1 are ∓arccos r."""
        return TwoAngles(self.field_lattice, np.array([-self.link_angle, self.link_angle]))

    def link_moments(self, largest: int) -> np.ndarray:
        """Return ⟨e^{ikz}⟩ over the two values."""
        return np.cos(np.arange(largest + 1) * self.link_angle)

    def matrix(self, z: Tensor) -> Tensor:
        """Return K."""
        return super().matrix(self._allowed(z))

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        return super()._jet_of_action(self._allowed(z), order, observables)

    def _allowed(self, z: Tensor) -> Tensor:
        """Return the two angles, with the signs of these."""
        return (z.real.sign().double() * self.link_angle).to(torch.complex128)

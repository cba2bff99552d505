"""A Thirring model whose links take two values."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from signsub import exact as solutions
from signsub.jet import ActionJet, Order
from signsub.models.base import SOURCES
from signsub.models.thirring import Thirring


class DiscreteThirring(Thirring):
    """Links ±arccos r, r = I₁(2/g²)/I₀(2/g²), with weight det K.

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
        return math.acos(self.mean_link)

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return tuple(SOURCES)

    def jet(self, z: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return the jet of −log det K. Only the signs of the angles count."""
        return super().jet((z.real.sign() * self.link_angle).to(torch.complex128), order, observables)

    def _solve(self) -> solutions.Exact:
        return solutions.discrete(self.nt, self.nx, self.mass, self.g2, self.mu)

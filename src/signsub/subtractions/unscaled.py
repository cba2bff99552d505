"""One step of steepest descent in the unscaled field v = u e^{−S}."""

import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.subtractions.first_order import FirstOrder

CUTOFF = 10.0


class Unscaled(FirstOrder):
    """v ∝ i e^{−i Im S} ∇Im S, so u = v e^{S} ∝ i e^{Re S} ∇Im S.

    As it stands, |∇·v| has no finite integral round a zero of e^{−S}. Each component t of ∇Im S is therefore
    replaced by t/(1 + t²/100), which changes it only close to those zeros.
    """

    fills_empty_regions = True

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        slope = jet.gradient.imag
        damping = 1 / (1 + (slope / CUTOFF) ** 2)
        divergence = (slope * jet.gradient.real + (2 * damping - 1) * jet.curvature.imag) * damping
        size = 1j * torch.exp(jet.value.real)
        return size[:, None] * slope * damping, size * divergence.sum(-1)

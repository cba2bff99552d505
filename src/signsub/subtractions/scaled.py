"""One step of steepest descent in the scaled field u."""

from torch import Tensor

from signsub.jet import ActionJet
from signsub.subtractions.first_order import FirstOrder


class Scaled(FirstOrder):
    """u ∝ i ∇Im S, which to first order is the holomorphic flow."""

    diverges_at_zeros = True

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return i ∇Im S and i ∇²Im S."""
        return 1j * jet.gradient.imag, 1j * jet.curvature.imag.sum(-1)

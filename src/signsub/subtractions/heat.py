"""One step of the heat equation."""

from torch import Tensor

from signsub.jet import ActionJet
from signsub.subtractions.first_order import FirstOrder


class Heat(FirstOrder):
    """e^{−S} + t ∇²e^{−S}, which is u = t ∇S."""

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return ∇S and ∇²S."""
        return jet.gradient, jet.curvature.sum(-1)

"""The paper's subtractions of a fixed shape, whose size is the only thing to choose."""

import torch
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.kinds import subtractions as kinds
from signsub.subtractions.base import LOG_RANGE, VectorField, beyond_range
from signsub.weights.base import Weight

CUTOFF = 10.0  # of ∇Im S in the unscaled field


class FirstOrder(VectorField):
    """u = coefficient · direction. The coefficient is optimised unless it is given."""

    order = Order.CURVATURE
    coefficient: Tensor

    def __init__(self, bare: Weight, coefficient: float | None = None) -> None:
        super().__init__(bare)
        self.register_buffer("coefficient", torch.tensor(coefficient or 0.0, dtype=torch.float64))

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u at coefficient 1."""
        raise NotImplementedError

    def set_unit(self, log_quenched_z: float) -> None:
        """Take note of Z_Q, which sets the size of a field that is not scaled by the weight."""

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        u, divergence = self.direction(jet)
        return self.coefficient * u, self.coefficient * divergence


class Scaled(FirstOrder):
    """One step of steepest descent in the scaled field: u ∝ i ∇Im S. To first order it is the holomorphic flow."""

    diverges_at_zeros = True

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return i ∇Im S and i ∇²Im S."""
        return 1j * jet.gradient.imag, 1j * jet.curvature.imag.sum(-1)


class Heat(FirstOrder):
    """One step of the heat equation: e^{−S} + t ∇²e^{−S}, which is u = t ∇S."""

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return ∇S and ∇²S."""
        return jet.gradient, jet.curvature.sum(-1)


class Unscaled(FirstOrder):
    """One step of steepest descent in the unscaled field v = u e^{−S}: v ∝ i e^{−i Im S} ∇Im S.

    As it stands, |∇·v| has no finite integral round a zero of e^{−S}. Each component t of ∇Im S is therefore
    replaced by t/(1 + t²/100), which changes it only close to those zeros.

    The best coefficient is about Z_Q, which on a large lattice no float holds. It is then given in units of
    e^{`log_unit`}.
    """

    kind = kinds.Unscaled
    log_unit: Tensor

    def __init__(self, bare: Weight, coefficient: float | None = None) -> None:
        super().__init__(bare, coefficient)
        self.register_buffer("log_unit", torch.zeros((), dtype=torch.float64))

    def set_unit(self, log_quenched_z: float) -> None:
        """Take Z_Q as the coefficient's unit, if it is far from 1."""
        self.log_unit.fill_(log_quenched_z if abs(log_quenched_z) > LOG_RANGE else 0.0)

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the part of log |u| that would overflow."""
        return beyond_range(jet.value.real + self.log_unit)

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u = i e^{Re S} t/(1 + t²/100), and ∇·u."""
        slope = jet.gradient.imag
        damping = 1 / (1 + (slope / CUTOFF) ** 2)
        divergence = (slope * jet.gradient.real + (2 * damping - 1) * jet.curvature.imag) * damping
        size = 1j * torch.exp(jet.value.real + self.log_unit - self.log_scale(jet))
        return size[:, None] * slope * damping, size * divergence.sum(-1)

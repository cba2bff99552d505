"""One step of steepest descent in the unscaled field v = u e^{−S}."""

import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.models.base import Model
from signsub.subtractions.base import LOG_RANGE, beyond_range
from signsub.subtractions.first_order import FirstOrder

CUTOFF = 10.0


class Unscaled(FirstOrder):
    """v ∝ i e^{−i Im S} ∇Im S, so u = v e^{S} ∝ i e^{Re S} ∇Im S.

    As it stands, |∇·v| has no finite integral round a zero of e^{−S}. Each component t of ∇Im S is therefore
    replaced by t/(1 + t²/100), which changes it only close to those zeros.

    The best coefficient is about Z_Q, which on a large lattice no float holds. It is then given in units of
    e^{`log_unit`}.
    """

    fills_empty_regions = True
    log_unit: Tensor

    def __init__(self, model: Model, coefficient: float | None = None) -> None:
        super().__init__(model, coefficient)
        self.register_buffer("log_unit", torch.zeros((), dtype=torch.float64))

    def set_unit(self, log_quenched_z: float) -> None:
        """Take Z_Q as the coefficient's unit, if it is far from 1."""
        self.log_unit.fill_(log_quenched_z if abs(log_quenched_z) > LOG_RANGE else 0.0)

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the part of log |u| that would overflow."""
        return beyond_range(jet.value.real + self.log_unit)

    def direction(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        slope = jet.gradient.imag
        damping = 1 / (1 + (slope / CUTOFF) ** 2)
        divergence = (slope * jet.gradient.real + (2 * damping - 1) * jet.curvature.imag) * damping
        size = 1j * torch.exp(jet.value.real + self.log_unit - self.log_scale(jet))
        return size[:, None] * slope * damping, size * divergence.sum(-1)

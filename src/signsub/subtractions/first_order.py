"""Subtractions of a fixed shape, whose size is the only thing to choose."""

import torch
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.subtractions.base import VectorField


class FirstOrder(VectorField):
    """u = coefficient · direction. The coefficient is optimised unless it is given."""

    order = Order.CURVATURE
    coefficient: Tensor

    def __init__(self, model: Model, coefficient: float | None = None) -> None:
        super().__init__(model)
        self.trainable = coefficient is None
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

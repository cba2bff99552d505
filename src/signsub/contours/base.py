"""What every contour is."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.filters import Filter
from signsub.jet import ActionJet, Order
from signsub.kinds.contours import DENSE_JACOBIAN
from signsub.models.base import Model

JetAt = Callable[[Tensor], ActionJet]
"""Gives a model's jet at complex z."""


class Contour(nn.Module):
    """A smooth map from the variables' real values x to complex z, which by Cauchy's theorem leaves Z unchanged."""

    peak_rate = 0.0  # of its training, unless the config gives one
    has_gradient = False  # whether `pull_back` gives ∇S_eff

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂x."""
        raise NotImplementedError

    def local_part(self) -> "Contour | None":
        """Return a `LocalContour` that is close to this one and so can guide its sampling, if there is one."""
        return None

    def straight_part(self) -> Filter:
        """Return ∂z/∂x on typical samples of real fields, where it is a constant filter."""
        return Filter.on_site(self.model.field_lattice)

    def pull_back(self, jet_at: JetAt, x: Tensor, order: Order) -> ActionJet:
        """Return the jet of S_eff, with derivatives in x."""
        if order > Order.VALUE:
            raise ConfigError(f"A subtraction needs ∇S_eff, but {DENSE_JACOBIAN}.")
        z, log_jacobian = self.deform(x)
        jet = jet_at(z)
        return replace(jet, value=jet.value - log_jacobian.detach())

    def action_and_slope(self, jet_at: JetAt, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return Re S_eff and its gradient in x, where `jet_at` gives gradients."""
        jet = self.pull_back(jet_at, x, Order.GRADIENT)
        return jet.value.real, jet.gradient.real


def dense_log_jacobian(jacobian: Tensor) -> Tensor:
    """Return log det of a batch of complex matrices."""
    sign, log_modulus = torch.linalg.slogdet(jacobian)
    return torch.complex(log_modulus, sign.angle())

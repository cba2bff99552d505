"""What every contour is."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.jet import ActionJet, Order
from signsub.models.base import Model


class Contour(nn.Module):
    """A smooth periodic map from real angles A to complex z, which by Cauchy's theorem leaves Z unchanged."""

    trainable = False
    peak_rate = 0.0

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def deform(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂A."""
        raise NotImplementedError

    def sampling_proxy(self) -> "Contour":
        """Return a contour that is cheap to sample and whose |e^{−S_eff}| is close to this one's."""
        return self

    def jet(self, angles: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S_eff and the observables, with derivatives in the real angles."""
        if order > Order.VALUE:
            raise ConfigError(
                "A subtraction needs ∇S_eff, and this contour has no gradient for its dense Jacobian. Use real, shift, "
                "smile, or a contour that moves each time link by one smooth, even function of that link alone."
            )
        z, log_jacobian = self.deform(angles)
        jet = self.model.jet(z, order, observables)
        return replace(jet, value=jet.value - log_jacobian.detach())


def dense_log_jacobian(jacobian: Tensor) -> Tensor:
    """Return log det of a batch of complex matrices."""
    sign, log_modulus = torch.linalg.slogdet(jacobian)
    return torch.complex(log_modulus, sign.angle())

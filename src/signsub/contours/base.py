"""What every contour is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from signsub.errors import ConfigError
from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.observable import Observable


class Contour(nn.Module):
    """A smooth periodic map from real angles A to complex z, which by Cauchy's theorem leaves Z unchanged."""

    trainable = False
    peak_rate = 0.0
    stored_as: type = np.float32  # rounds an angle by 1e-7, with no preferred sign

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what can be measured here."""
        return self.model.observables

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

    def sampled_jet(
        self, angles: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet that samples of |e^{−S_eff}| stand for. Averages take its `reweighting`."""
        return self.jet(angles, order, observables)

    def mirror(self, angles: Tensor, random: np.random.Generator) -> Tensor:
        """Return a random image of samples under symmetries of |e^{−S_eff}|."""
        return self.model.mirror(angles, random)

    def check_observable(self, observable: type[Observable]) -> None:
        """Refuse a user's observable that cannot be measured here."""


def dense_log_jacobian(jacobian: Tensor) -> Tensor:
    """Return log det of a batch of complex matrices."""
    sign, log_modulus = torch.linalg.slogdet(jacobian)
    return torch.complex(log_modulus, sign.angle())

"""Gates: functions of a few numbers that describe the whole configuration."""

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.models.base import Model
from signsub.networks.layers import weights
from signsub.networks.whitening import Whitening

WIDTH = 64


def global_scalars(model: Model, jet: ActionJet) -> Tensor:
    """Return Im S, Re S, and Σ cos A and Σ sin A of each component."""
    angles = jet.angles.unflatten(1, (model.components, -1))
    return torch.cat([jet.value.imag[:, None], jet.value.real[:, None], angles.cos().sum(2), angles.sin().sum(2)], 1)


def global_gradients(model: Model, jet: ActionJet, cos: Tensor, sin: Tensor) -> Tensor:
    """Return the gradients of `global_scalars`, (batch, scalar, link)."""
    own = torch.eye(model.components, dtype=cos.dtype).repeat_interleave(model.volume, 1)
    gradients = [jet.gradient.imag[:, None], jet.gradient.real[:, None], -sin[:, None] * own, cos[:, None] * own]
    return torch.cat(gradients, 1)


class Gates(nn.Module):
    """γ = (1, a network of cos Im S, sin Im S and the other scalars, whitened), with its Jacobian."""

    def __init__(self, model: Model, count: int) -> None:
        super().__init__()
        self.model, others = model, 1 + 2 * model.components
        self.whitening = Whitening(others)
        self.first = weights(3 + others, WIDTH)
        self.second = weights(WIDTH, WIDTH)
        self.last = weights(WIDTH, count)

    def calibrate(self, jet: ActionJet) -> None:
        """Take the scalars' scales from typical samples."""
        self.whitening.calibrate(global_scalars(self.model, jet)[:, 1:])

    def forward(self, scalars: Tensor) -> tuple[Tensor, Tensor]:
        """Return γ (batch, gate) and ∂γ/∂s (batch, scalar, gate)."""
        cos, sin = scalars[:, :1].cos(), scalars[:, :1].sin()
        inputs = torch.cat([torch.ones_like(cos), cos, sin, self.whitening(scalars[:, 1:])], 1)
        by_phase = cos * self.first[2] - sin * self.first[1]
        tangent = torch.cat([by_phase[:, None], (self.whitening.matrix @ self.first[3:]).expand(len(cos), -1, -1)], 1)
        hidden = inputs @ self.first
        for matrix in (self.second, self.last):
            hidden = torch.tanh(hidden)
            hidden, tangent = hidden @ matrix, (tangent * (1 - hidden * hidden)[:, None]) @ matrix
        return nn.functional.pad(hidden, (1, 0), value=1.0), nn.functional.pad(tangent, (1, 0))

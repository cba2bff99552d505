"""Gates: functions of a few numbers that describe the whole configuration."""

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.networks.layers import weights
from signsub.networks.whitening import Whitening
from signsub.variables import Pair, Variables

WIDTH = 64


def global_scalars(variables: Variables, jet: ActionJet) -> Tensor:
    """Return Im S, Re S, and each class's sums of what its variables show: for angles, Σ cos A and Σ sin A."""
    by_class = jet.x.unflatten(1, (variables.lattice.classes, -1))
    sums = [part.sum(2) for part in variables.show(by_class)]
    return torch.cat([jet.value.imag[:, None], jet.value.real[:, None], *sums], 1)


def global_gradients(variables: Variables, jet: ActionJet, shown_slopes: Pair) -> Tensor:
    """Return the gradients of `global_scalars`, (batch, scalar, variable)."""
    lattice = variables.lattice
    is_of_class = torch.eye(lattice.classes, dtype=shown_slopes[0].dtype).repeat_interleave(lattice.volume, 1)
    of_sums = [slope[:, None] * is_of_class for slope in shown_slopes]
    return torch.cat([jet.gradient.imag[:, None], jet.gradient.real[:, None], *of_sums], 1)


def tanh_layers(hidden: Tensor, tangent: Tensor, *matrices: Tensor) -> Pair:
    """Take (batch, unit) values through tanh and each matrix in turn, with their (batch, scalar, unit) derivatives."""
    for matrix in matrices:
        activated = torch.tanh(hidden)
        hidden = activated @ matrix
        tangent = (tangent * (1 - activated * activated)[:, None]) @ matrix
    return hidden, tangent


class Gates(nn.Module):
    """γ = (1, a network of cos Im S, sin Im S and the other scalars, whitened), with its Jacobian."""

    def __init__(self, variables: Variables, count: int) -> None:
        super().__init__()
        self.variables = variables
        other_scalars = 1 + 2 * variables.lattice.classes
        self.whitening = Whitening(other_scalars)
        self.first = weights(3 + other_scalars, WIDTH)
        self.second = weights(WIDTH, WIDTH)
        self.last = weights(WIDTH, count)

    def calibrate(self, jet: ActionJet) -> None:
        """Take the scalars' scales from typical samples."""
        self.whitening.calibrate(global_scalars(self.variables, jet)[:, 1:])

    def forward(self, scalars: Tensor) -> tuple[Tensor, Tensor]:
        """Return γ (batch, gate) and ∂γ/∂s (batch, scalar, gate)."""
        cos = scalars[:, :1].cos()
        sin = scalars[:, :1].sin()
        inputs = torch.cat([torch.ones_like(cos), cos, sin, self.whitening(scalars[:, 1:])], 1)
        by_phase = cos * self.first[2] - sin * self.first[1]
        by_others = (self.whitening.matrix @ self.first[3:]).expand(len(cos), -1, -1)
        tangent = torch.cat([by_phase[:, None], by_others], 1)
        hidden = inputs @ self.first
        hidden, tangent = tanh_layers(hidden, tangent, self.second, self.last)
        return nn.functional.pad(hidden, (1, 0), value=1.0), nn.functional.pad(tangent, (1, 0))

"""The holomorphic gradient flow."""

import math

import torch
from torch import Tensor

from signsub.contours.base import Contour, dense_log_jacobian
from signsub.jet import Order
from signsub.models.base import Model

BRAKE = 50.0


class Flow(Contour):
    """The real plane carried for `time` along dz/dt = conj(∇S) / (1 + |∇S|²/50).

    The denominator keeps the paper's flow lines, and slows points that would otherwise reach a zero of det K or
    infinity in finite time. The Jacobian is that of the Runge-Kutta map itself, so the result is exact at any
    step size. `stages` is the least number of steps; more are taken where stability needs them.
    """

    def __init__(self, model: Model, time: float, stages: int) -> None:
        super().__init__(model)
        self.time = time
        self.stages = max(stages, math.ceil(time * BRAKE / 2)) if time else 0

    def deform(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂A."""
        identity = torch.eye(self.model.size).expand(len(angles), -1, -1)
        state = torch.cat([angles[..., None], identity], 2).to(torch.complex128)
        for _ in range(self.stages):
            step = self.time / self.stages
            first = self._velocity(state)
            second = self._velocity(state + step / 2 * first)
            third = self._velocity(state + step / 2 * second)
            state = state + step / 6 * (first + 2 * (second + third) + self._velocity(state + step * third))
        return state[..., 0], dense_log_jacobian(state[..., 1:])

    def _velocity(self, state: Tensor) -> Tensor:
        """Return d/dt of the columns (z, ∂z/∂A)."""
        jet = self.model.jet(state[..., 0], Order.HESSIAN)
        push, change = jet.gradient.conj()[..., None], jet.hessian @ state[..., 1:]
        brake = 1 / (1 + (push * push.conj()).real.sum(1, keepdim=True) / BRAKE)
        brake_slope = -2 / BRAKE * brake**2 * (push * change).real.sum(1, keepdim=True)
        return torch.cat([brake * push, brake * change.conj() + brake_slope * push], 2)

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

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂x."""
        identity = torch.eye(self.model.size).expand(len(x), -1, -1)
        state = torch.cat([x[..., None], identity], 2).to(torch.complex128)  # z is column 0, and ∂z/∂x the rest
        for _ in range(self.stages):
            state = self._runge_kutta(state, self.time / self.stages)
        return state[..., 0], dense_log_jacobian(state[..., 1:])

    def _runge_kutta(self, state: Tensor, step: float) -> Tensor:
        first = self._velocity(state)
        second = self._velocity(state + step / 2 * first)
        third = self._velocity(state + step / 2 * second)
        fourth = self._velocity(state + step * third)
        return state + step / 6 * (first + 2 * (second + third) + fourth)

    def _velocity(self, state: Tensor) -> Tensor:
        """Return d/dt of z and of ∂z/∂x."""
        jet = self.model.jet(state[..., 0], Order.HESSIAN)
        push = jet.gradient.conj()[..., None]
        gradient_slope = jet.hessian @ state[..., 1:]  # ∂(∇S)/∂x
        brake = 1 / (1 + (push * push.conj()).real.sum(1, keepdim=True) / BRAKE)
        brake_slope = -2 / BRAKE * brake**2 * (push * gradient_slope).real.sum(1, keepdim=True)
        return torch.cat([brake * push, brake * gradient_slope.conj() + brake_slope * push], 2)

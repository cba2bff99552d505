"""Training of a contour."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.jet import Order
from signsub.sampling.choice import choose_sampler
from signsub.training.schedules import linear_schedule
from signsub.training.trainer import Trainer

WALKERS = 64
THERMALISATION = 30
UNSEEN_PHASE = 1e-3


class ContourTrainer(Trainer):
    """Adam on log Z_Q, from walkers that follow the contour's proxy by one sweep a step."""

    largest_gradient = 10.0

    def __init__(self, contour: Contour, seed: int, steps: int, rate: float) -> None:
        optimiser = torch.optim.Adam(contour.parameters())
        super().__init__(contour, optimiser, linear_schedule(rate, steps), seed)
        self.contour = contour

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on fresh samples."""
        proxy, angles = self.contour.sampling_proxy(), self._next_angles(random)
        z, log_jacobian = self.contour.deform(angles)
        jet = self.contour.model.jet(z, Order.GRADIENT)
        # S to first order about z: exact in value and gradient, and needs no autograd through the determinant.
        action = jet.value + (jet.gradient * (z - z.detach())).sum(1) - log_jacobian
        sampled = action.detach() if proxy is self.contour else proxy.jet(angles).value
        loss, drift = self.phase_loss(torch.exp(sampled.real - action))
        # The samples follow the contour, so the progress shows in the running phase and not in ⟨|weight|⟩.
        return loss, drift - math.log(max(self.memory["real"].item(), UNSEEN_PHASE))

    def _next_angles(self, random: np.random.Generator) -> Tensor:
        sampler, started = choose_sampler(self.contour.sampling_proxy()), "angles" in self.memory
        walk = sampler.walk(self.memory["angles"] if started else sampler.start(WALKERS, random), random)
        for _ in range(1 if started else THERMALISATION):
            self.memory["angles"] = next(walk)
        return self.memory["angles"]

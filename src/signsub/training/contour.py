"""Training of a contour."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.jet import Order
from signsub.networks.own_modules import learns
from signsub.sampling.stream import after_sweeps
from signsub.training.schedules import linear_schedule
from signsub.training.trainer import Trainer
from signsub.weights.on_contour import OnContour

WALKERS = 64
THERMALISATION = 30
UNSEEN_PHASE = 1e-3


def contour_trainer(weight: OnContour, seed: int, steps: int, rate: float | None = None) -> Trainer:
    """Return the trainer of a weight's contour. A user's module may turn out to have nothing to learn."""
    if not learns(weight.contour):
        return Trainer(weight.contour, None, np.zeros(0), seed)
    return ContourTrainer(weight, seed, steps, rate or weight.contour.peak_rate)


class ContourTrainer(Trainer):
    """Adam on log Z_Q, from walkers that follow the weight's proxy by one sweep a step."""

    largest_gradient = 10.0

    def __init__(self, weight: OnContour, seed: int, steps: int, rate: float) -> None:
        optimiser = torch.optim.Adam(weight.contour.parameters())
        super().__init__(weight.contour, optimiser, linear_schedule(rate, steps), seed)
        self.weight = weight
        self.proxy = weight.proxy()

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on fresh samples."""
        samples = self._next_samples(random)
        z, log_jacobian = self.weight.contour.deform(samples)
        jet = self.weight.model.jet(z, Order.GRADIENT)
        # S to first order about z: exact in value and gradient, and needs no autograd through the determinant.
        action = jet.value + (jet.gradient * (z - z.detach())).sum(1) - log_jacobian
        sampled_action = action.detach() if self.proxy is self.weight else self.proxy.jet(samples).value
        loss, drift = self.phase_loss(torch.exp(sampled_action.real - action))
        # The samples follow the contour, so the progress shows in the running phase and not in ⟨|weight|⟩.
        return loss, drift - math.log(max(self.memory["real"].item(), UNSEEN_PHASE))

    def _next_samples(self, random: np.random.Generator) -> Tensor:
        sampler = self.proxy.sampler()  # made afresh, since it copies the contour's coefficients
        if "samples" in self.memory:
            samples = next(sampler.walk(self.memory["samples"], random))
        else:
            samples = after_sweeps(sampler.walk(sampler.start(WALKERS, random), random), THERMALISATION)
        self.memory["samples"] = samples
        return samples

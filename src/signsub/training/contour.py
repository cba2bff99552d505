"""Training of a contour."""

import math
from itertools import islice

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
CLEARLY_WORSE = 2.0  # a ratio of phases
COMPARED_SWEEPS = 4


def contour_trainer(weight: OnContour, seed: int, steps: int, rate: float | None = None) -> Trainer:
    """Return the trainer of a weight's contour. A user's module may turn out to have nothing to learn."""
    if not learns(weight.contour):
        return Trainer(weight.contour, None, np.zeros(0), seed)
    return ContourTrainer(weight, seed, steps, rate or weight.contour.peak_rate)


class FollowingTrainer(Trainer):
    """A training of a contour, on walkers that follow the weight's proxy by one sweep a step."""

    walkers = WALKERS
    advice = "Give it more `steps`, another `rate` or a flatter start"

    def __init__(
        self, weight: OnContour, optimiser: torch.optim.Optimizer | None, rates: np.ndarray, seed: int
    ) -> None:
        super().__init__(weight.contour, optimiser, rates, seed)
        self.weight = weight
        self.proxy = weight.proxy()

    def warning(self) -> str:
        """Say if the contour has a smaller phase than the real plane. This needs no signal in either phase."""
        if self.curve.present * CLEARLY_WORSE >= 1:
            return ""
        log_loss = _log_phase_lost(self.weight, np.random.default_rng([self.seed, self.steps]))
        if not log_loss > math.log(CLEARLY_WORSE):
            return ""
        return (
            "the trained contour is worse than none: its phase is smaller than on the real plane, by about "
            f"e^{log_loss:.1f} or more. {self.advice}, or use `contour: real`"
        )

    def next_samples(self, random: np.random.Generator) -> Tensor:
        """Return the walkers, one sweep later."""
        sampler = self.proxy.sampler()  # made afresh, since it copies the contour's coefficients
        if "samples" in self.memory:
            sampler.restore_tuning(self.memory)
            samples = sampler.follow(self.memory["samples"], random)
        else:
            samples = after_sweeps(sampler.walk(sampler.start(self.walkers, random), random), THERMALISATION)
        self.memory["samples"] = samples
        self.memory |= sampler.saved_tuning()
        return samples


class ContourTrainer(FollowingTrainer):
    """Adam on log Z_Q."""

    largest_gradient = 10.0

    def __init__(self, weight: OnContour, seed: int, steps: int, rate: float) -> None:
        optimiser = torch.optim.Adam(weight.contour.parameters())
        super().__init__(weight, optimiser, linear_schedule(rate, steps), seed)

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on fresh samples."""
        samples = self.next_samples(random)
        z, log_jacobian = self.weight.contour.deform(samples)
        jet = self.weight.model.jet(z, Order.GRADIENT)
        # S to first order about z: exact in value and gradient, and needs no autograd through the determinant.
        action = jet.value + (jet.gradient * (z - z.detach())).sum(1) - log_jacobian
        sampled_action = action.detach() if self.proxy is self.weight else self.proxy.jet(samples).value
        loss, drift = self.phase_loss(self.turned(torch.exp(sampled_action.real - action)))
        # The samples follow the contour, so the progress shows in the running phase and not in ⟨|weight|⟩.
        return loss, drift - math.log(max(self.memory["real"].item(), UNSEEN_PHASE))


def _log_phase_lost(weight: OnContour, random: np.random.Generator) -> float:
    """Return the log of the contour's Z_Q over the real plane's, from a few samples of the real plane.

    Where the two weights overlap poorly this comes out too small, so a good contour is not blamed.
    """
    undeformed = type(weight)(weight.model)
    sampler = undeformed.sampler()
    walk = sampler.walk(sampler.start(WALKERS, random), random)
    batches = islice(walk, THERMALISATION, THERMALISATION + COMPARED_SWEEPS)
    log_ratios = torch.cat([weight.log_modulus(batch) - undeformed.log_modulus(batch) for batch in batches])
    return log_ratios.logsumexp(0).item() - math.log(len(log_ratios))

"""The paper's training of a subtraction."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.sampling.metropolis import Corrected
from signsub.sampling.stream import after_sweeps
from signsub.subtractions.base import Subtraction
from signsub.training.curve import Curve
from signsub.training.schedules import paper_schedule
from signsub.training.trainer import Trainer

LONGEST_REUSE = 100
LARGEST_REWEIGHTING = 0.3
THERMALISATION = 30
SWEEPS = 3


class PaperTrainer(Trainer):
    """Adam on samples of |w e^{−S}|, reused for 100 steps or until R = ⟨|log(w/w_sampled)|⟩ passes 0.3.

    Each sample is a walker of its own, which moves on by three sweeps when the samples are renewed. The paper
    does not say whether reused samples are reweighted. The `training` "paper" does so, "plain_mean" does not, and
    "fresh" reuses none.
    """

    largest_gradient = math.inf

    def __init__(self, subtraction: Subtraction, seed: int, training: str, care: float, batch: int) -> None:
        optimiser = torch.optim.Adam(subtraction.parameters(), fused=True)
        super().__init__(subtraction, optimiser, paper_schedule(care), seed)
        self.subtraction = subtraction
        self.batch = batch
        self.reweights = training != "plain_mean"
        self.longest_reuse = 1 if training == "fresh" else LONGEST_REUSE
        self.sampler = subtraction.sampler()
        self.jet: ActionJet | None = None
        self.curve = Curve(self.steps, points=20)  # only fresh samples count, and there are few

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return log⟨|w/w_sampled|⟩, whose gradient is −⟨∂ Re S_u⟩ reweighted to the present w."""
        if self.memory:
            ratio = self._weight() / self.memory["sampled"]
            if self._is_stale(ratio.detach()):
                ratio = self._take(self._moved_on(ratio.detach(), random))
        else:
            walk = self.sampler.walk(self.sampler.start(self.batch, random), random)
            ratio = self._take(after_sweeps(walk, THERMALISATION))
            self.memory |= self.sampler.saved_tuning()
        self.memory["uses"] += 1
        loss = ratio.abs().mean().log() if self.reweights else ratio.abs().log().mean()
        return loss, loss.item()

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from `state`."""
        super().restore(state)
        self.sampler.restore_tuning(self.memory)
        self.jet = None

    def _weight(self) -> Tensor:
        if self.jet is None:
            self.jet = self.subtraction.bare.jet(self.memory["samples"], self.subtraction.order)
        return self.subtraction.evaluate(self.jet).weight

    def _is_stale(self, ratio: Tensor) -> bool:
        return bool(self.memory["uses"] >= self.longest_reuse or ratio.log().abs().mean() > LARGEST_REWEIGHTING)

    def _moved_on(self, ratio: Tensor, random: np.random.Generator) -> Tensor:
        """Return the samples a few sweeps later. A correction knows their present w, which saves a network's pass."""
        samples = self.memory["samples"]
        if isinstance(self.sampler, Corrected):
            log_factors = (ratio * self.memory["sampled"]).abs().log().double()
            return after_sweeps(self.sampler.walk_on(samples, log_factors, random), SWEEPS)
        return after_sweeps(self.sampler.walk(samples, random), SWEEPS)

    def _take(self, samples: Tensor) -> Tensor:
        """Start to use fresh samples. Return their w/w_sampled, which is 1 but has a gradient."""
        self.memory["samples"] = samples
        self.jet = self.subtraction.bare.jet(samples, self.subtraction.order)
        weight = self._weight()
        self.curve.add(self.done, self.turned(weight.detach().sgn() * self.jet.sign).numpy())
        self.memory["sampled"] = weight.detach()
        self.memory["uses"] = torch.tensor(0)
        return weight / weight.detach()

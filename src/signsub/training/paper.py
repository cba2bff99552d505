"""The paper's training of a subtraction."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.jet import ActionJet
from signsub.sampling.choice import choose_sampler
from signsub.sampling.metropolis import Corrected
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
    does not say whether reused samples are reweighted. The `reading` "paper" does so, "plain_mean" does not, and
    "fresh" reuses none.
    """

    largest_gradient = math.inf

    def __init__(
        self, contour: Contour, subtraction: Subtraction, seed: int, care: float, batch: int, reading: str = "paper"
    ) -> None:
        super().__init__(
            subtraction, torch.optim.Adam(subtraction.parameters(), fused=True), paper_schedule(care), seed
        )
        self.contour, self.subtraction, self.batch = contour, subtraction, batch
        self.reweights, self.longest_reuse = reading != "plain_mean", 1 if reading == "fresh" else LONGEST_REUSE
        self.sampler = choose_sampler(contour, subtraction)
        self.jet: ActionJet | None = None
        self.curve = Curve(self.steps, points=20)  # only fresh samples count, and there are few

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return log⟨|w/w_sampled|⟩, whose gradient is −⟨∂ Re S_u⟩ reweighted to the present w."""
        ratio = self._weight() / self.memory["sampled"] if self.memory else None
        if ratio is None or self._is_stale(ratio.detach()):
            ratio = self._resample(random, ratio)
        self.memory["uses"] += 1
        loss = ratio.abs().mean().log() if self.reweights else ratio.abs().log().mean()
        return loss, loss.item()

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from `state`."""
        super().restore(state)
        self.jet = None

    def _weight(self) -> Tensor:
        if self.jet is None:
            self.jet = self.contour.jet(self.memory["angles"], self.subtraction.order)
        return self.subtraction.evaluate(self.jet).weight

    def _is_stale(self, ratio: Tensor) -> bool:
        return bool(self.memory["uses"] >= self.longest_reuse or ratio.log().abs().mean() > LARGEST_REWEIGHTING)

    def _resample(self, random: np.random.Generator, ratio: Tensor | None) -> Tensor:
        if ratio is None:
            walk = self.sampler.walk(self.sampler.start(self.batch, random), random)
        elif isinstance(self.sampler, Corrected):  # the walkers' present w is known, which saves a pass of the network
            known = (ratio.detach() * self.memory["sampled"]).abs().log().double()
            walk = self.sampler.walk(self.memory["angles"], random, known)
        else:
            walk = self.sampler.walk(self.memory["angles"], random)
        for _ in range(THERMALISATION if ratio is None else SWEEPS):
            self.memory["angles"] = next(walk)
        self.jet = self.contour.jet(self.memory["angles"], self.subtraction.order)
        weight = self._weight()
        self.curve.add(self.done, (weight.detach().sgn() * self.jet.sign).numpy())
        self.memory.update(sampled=weight.detach(), uses=torch.tensor(0))
        return weight / weight.detach()

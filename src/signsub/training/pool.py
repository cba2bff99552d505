"""Training on a fixed pool of samples of |e^{−S_eff}|."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.jet import ABSENT, ActionJet, Order
from signsub.subtractions.base import Subtraction
from signsub.training.trainer import Trainer

CHUNK = 128
WINDOW_BATCHES = 64
NUMERATOR_SHARES = (0.4, 0.02)  # of the density's variance in the loss, and of the condensate's
SOFTENING = 0.5
CALIBRATION_SAMPLES = 4096


class Pool:
    """Batches of jets from a pool of angles, as a function of the step alone.

    A window of random samples, each in a random mirror image, has its derivatives computed once and serves the
    subtraction's `passes`. That bounds the memory, and keeps both the derivatives' cost and overfitting small.
    """

    def __init__(self, contour: Contour, subtraction: Subtraction, angles: np.ndarray, batch: int, seed: int) -> None:
        self.contour, self.subtraction, self.angles, self.batch, self.seed = contour, subtraction, angles, batch, seed
        self.window = lru_cache(maxsize=1)(self._window)

    def draw(self, step: int) -> ActionJet:
        """Return the batch of a step."""
        index, place = divmod(step, WINDOW_BATCHES * self.subtraction.passes)
        jet, batches = self.window(index)
        return jet.map(lambda tensor: tensor.index_select(0, batches[place]))

    def _window(self, index: int) -> tuple[ActionJet, Tensor]:
        random, size = np.random.default_rng([self.seed, index, 1]), WINDOW_BATCHES * self.batch
        chosen = random.choice(len(self.angles), size, replace=size > len(self.angles))
        chunks = torch.tensor(self.angles[chosen], dtype=torch.float64).split(CHUNK)
        first, *rest = (self._jet(self.contour.model.mirror(chunk, random)) for chunk in chunks)
        passes = np.concatenate([random.permutation(size) for _ in range(self.subtraction.passes)])
        return first.map(lambda *parts: torch.cat(parts), *rest), torch.from_numpy(passes).view(-1, self.batch)

    def _jet(self, angles: Tensor) -> ActionJet:
        jet = self.contour.jet(angles, self.subtraction.order, self.subtraction.tuned)
        return replace(jet, curvature=ABSENT).to(torch.float32)

    def typical(self) -> ActionJet:
        """Return a jet with every observable, to calibrate on."""
        angles = torch.tensor(self.angles[:CALIBRATION_SAMPLES], dtype=torch.float64)
        return self.contour.jet(angles, Order.VALUE, self.contour.model.observables)


class PoolTrainer(Trainer):
    """Descent on log⟨|w|⟩, plus a share of the log variance of each tuned observable."""

    def __init__(self, pool: Pool, optimiser: torch.optim.Optimizer, rates: np.ndarray) -> None:
        super().__init__(pool.subtraction, optimiser, rates, pool.seed)
        self.subtraction, self.pool = pool.subtraction, pool
        self.subtraction.calibrate(pool.typical())

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on the step's batch."""
        jet = self.pool.draw(self.done)
        weight, numerators = self.subtraction.evaluate(jet)
        weight = weight * jet.sign
        loss, cost = self.phase_loss(weight)
        for name, share in zip(self.subtraction.tuned, NUMERATOR_SHARES, strict=False):
            loss = loss + share * self._variance_loss(name, (numerators[name] * jet.sign).real, weight.real)
        return loss, cost

    def _variance_loss(self, name: str, numerator: Tensor, denominator: Tensor) -> Tensor:
        """Return about log Var(numerator − mean · denominator), which sets the ratio's error.

        Large residuals count linearly, or the rare samples near a zero of e^{−S} would swamp the gradient.
        """
        moments = self.running(
            f"{name} moments", torch.stack([(numerator * denominator).mean(), denominator.square().mean()])
        )
        squares = (numerator - moments[0] / moments[1] * denominator).square()
        relative = squares / (self.running(f"{name} variance", squares.mean()) + 1e-12)
        return (2 * relative / (1 + (1 + SOFTENING * relative).sqrt())).mean()

"""Training on a fixed pool of samples of |e^{−S_eff}|."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.jet import ABSENT, ActionJet
from signsub.subtractions.base import Subtraction
from signsub.training.trainer import Trainer

CHUNK = 128
WINDOW_BATCHES = 64
WINDOW_LINKS = 2**22  # over all its samples; a jet takes some 50 bytes a link
CONDENSATE_SHARE = 0.02  # of its log variance in the loss, where every other observable has 1
OVERLAP_SHARE = 0.6  # of log⟨|w|²⟩ in the loss
SOFTENING = 0.03
CALIBRATION_SAMPLES = 4096


class Pool:
    """Batches of jets from a pool of angles, as a function of the step alone.

    A window of random samples, each in a random mirror image, has its derivatives computed once and serves the
    subtraction's `passes`. That bounds the memory, and keeps both the derivatives' cost and overfitting small.
    """

    def __init__(self, contour: Contour, subtraction: Subtraction, angles: np.ndarray, batch: int, seed: int) -> None:
        self.contour, self.subtraction, self.angles, self.batch, self.seed = contour, subtraction, angles, batch, seed
        self.batches = min(max(WINDOW_LINKS // contour.model.size // batch, 1), WINDOW_BATCHES)
        self.window = lru_cache(maxsize=1)(self._window)

    def draw(self, step: int) -> ActionJet:
        """Return the batch of a step."""
        index, place = divmod(step, self.batches * self.subtraction.passes)
        jet, batches = self.window(index)
        return jet.map(lambda tensor: tensor.index_select(0, batches[place]))

    def _window(self, index: int) -> tuple[ActionJet, Tensor]:
        self.window.cache_clear()  # so that two are never held
        random, size = np.random.default_rng([self.seed, index, 1]), self.batches * self.batch
        chosen = random.choice(len(self.angles), size, replace=size > len(self.angles))
        chunks = torch.tensor(self.angles[chosen], dtype=torch.float64).split(CHUNK)
        first, *rest = (self._jet(self.contour.mirror(chunk, random), random) for chunk in chunks)
        passes = np.concatenate([random.permutation(size) for _ in range(self.subtraction.passes)])
        return first.map(lambda *parts: torch.cat(parts), *rest), torch.from_numpy(passes).view(-1, self.batch)

    def _jet(self, angles: Tensor, random: np.random.Generator) -> ActionJet:
        jet = self.contour.sampled_jet(angles, random, self.subtraction.order, self.subtraction.trained_numerators)
        return replace(jet, curvature=ABSENT).to(torch.float32)


def typical_jet(contour: Contour, subtraction: Subtraction, pool: np.ndarray) -> ActionJet:
    """Return a jet with every observable, to calibrate on."""
    count = min(CALIBRATION_SAMPLES, WINDOW_LINKS // contour.model.size // 4)
    angles = torch.tensor(pool[:count], dtype=torch.float64)
    return contour.jet(angles, subtraction.calibration_order, contour.observables)


class PoolTrainer(Trainer):
    """Descent on log⟨|w|⟩, plus a share of the log variance of each observable with a trained numerator.

    With those a share of log⟨|w|²⟩ comes too. The phase alone gains from piling weight on rare samples of
    low action, where the network is least sure, and those would then carry the observables' errors.
    """

    def __init__(self, pool: Pool, optimiser: torch.optim.Optimizer, rates: np.ndarray) -> None:
        super().__init__(pool.subtraction, optimiser, rates, pool.seed)
        self.subtraction, self.pool = pool.subtraction, pool
        self.subtraction.calibrate(typical_jet(pool.contour, pool.subtraction, pool.angles))

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on the step's batch."""
        jet = self.pool.draw(self.done)
        weight, numerators = self.subtraction.evaluate(jet)
        weight = weight * jet.reweighting
        loss, cost = self.phase_loss(weight)
        share = self.subtraction.variance_share
        if self.subtraction.trained_numerators:
            loss = loss + share * OVERLAP_SHARE * self._overlap_loss(weight)
        for name in self.subtraction.trained_numerators:
            numerator = (numerators[name] * jet.reweighting).real / self.subtraction.numerator_unit(name)
            variance = self._variance_loss(name, numerator, weight.real)
            loss = loss + share * (CONDENSATE_SHARE if name == "condensate" else 1) * variance
        return loss, cost

    def _overlap_loss(self, weight: Tensor) -> Tensor:
        """Return about log⟨|w|²⟩. The mean of w is the constant Z, and leaving it out quietens the gradient."""
        mean = self.running("mean weight", weight.real.mean())
        squares = (weight.real - mean).square() + weight.imag.square()
        return _softened(squares / (self.running("weight variance", squares.mean()) + mean * mean))

    def _variance_loss(self, name: str, numerator: Tensor, denominator: Tensor) -> Tensor:
        """Return about log Var(numerator − mean · denominator), which sets the ratio's error."""
        moments = self.running(
            f"{name} moments", torch.stack([(numerator * denominator).mean(), denominator.square().mean()])
        )
        squares = (numerator - moments[0] / moments[1] * denominator).square()
        return _softened(squares / (self.running(f"{name} variance", squares.mean()) + 1e-12))


def _softened(squares: Tensor) -> Tensor:
    """Return the mean, in which the largest count linearly: samples near a zero of e^{−S} would swamp the gradient."""
    return (2 * squares / (1 + (1 + SOFTENING * squares).sqrt())).mean()

"""Training on a fixed pool of samples of |e^{−S_eff}|."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ABSENT, ActionJet
from signsub.models.base import trained_observables
from signsub.networks.own_modules import learns
from signsub.subtractions.base import Subtraction
from signsub.training.schedules import linear_schedule, paper_schedule
from signsub.training.soap import Soap
from signsub.training.trainer import Trainer

CHUNK = 128
WINDOW_BATCHES = 64
WINDOW_LINKS = 2**22  # over all its samples; a jet takes some 50 bytes a link
OBSERVABLE_SHARES = {"condensate": 0.02}  # of its log variance in the loss, where every other observable has 1
OVERLAP_SHARE = 0.6  # of log⟨|w|²⟩ in the loss
SOFTENING = 0.03
CALIBRATION_SAMPLES = 4096


def soap_trainer(subtraction: Subtraction, seed: int, pool: np.ndarray, steps: int, batch: int, rate: float) -> Trainer:
    """Return SOAP with a peak `rate`, for a network whose weights are real matrices."""
    batches = Pool(subtraction, pool, batch, seed)
    return PoolTrainer(batches, Soap(subtraction.parameters()), linear_schedule(rate, steps))


def adam_trainer(subtraction: Subtraction, seed: int, pool: np.ndarray, steps: int, batch: int, rate: float) -> Trainer:
    """Return Adam with a peak `rate`, for any module. A user's may turn out to have nothing to learn."""
    if not learns(subtraction):
        return Trainer(subtraction, None, np.zeros(0), seed)
    return PoolTrainer(Pool(subtraction, pool, batch, seed), _adam(subtraction), linear_schedule(rate, steps))


def paper_schedule_trainer(
    subtraction: Subtraction, seed: int, pool: np.ndarray, training: str, care: float, batch: int
) -> Trainer:
    """Return Adam with the paper's learning rates, for the `training` "pool"."""
    return PoolTrainer(Pool(subtraction, pool, batch, seed), _adam(subtraction), paper_schedule(care))


def _adam(subtraction: Subtraction) -> torch.optim.Adam:
    is_real = not any(parameter.is_complex() for parameter in subtraction.parameters())
    return torch.optim.Adam(subtraction.parameters(), fused=is_real)


def calibrate(subtraction: Subtraction, pool: np.ndarray) -> None:
    """Set a subtraction's scales from the first samples of a pool."""
    bare = subtraction.bare
    count = min(CALIBRATION_SAMPLES, WINDOW_LINKS // bare.variables.size // 4)
    samples = bare.variables.restore(pool[:count])
    subtraction.calibrate(bare.jet(samples, subtraction.calibration_order, bare.observables))


def in_chunks(function: Callable[[Tensor], Sequence[Tensor]], samples: Tensor, size: int) -> list[np.ndarray]:
    """Return the function's results on all samples, which it gets a few at a time to bound the memory."""
    results: list[Tensor] = []  # made at once: small parts that stay between large ones would fragment the heap
    for start in range(0, len(samples), size):
        parts = function(samples[start : start + size])
        results = results or [part.new_empty(len(samples), *part.shape[1:]) for part in parts]
        for result, part in zip(results, parts, strict=True):
            result[start : start + size] = part
    return [result.numpy() for result in results]


class Pool:
    """Batches of jets from stored samples, as a function of the step alone.

    A *window* of random samples, each in a random mirror image, has its derivatives computed once and serves the
    subtraction's `passes`. That bounds the memory, and keeps both the derivatives' cost and overfitting small.
    """

    def __init__(self, subtraction: Subtraction, stored: np.ndarray, batch: int, seed: int) -> None:
        self.subtraction = subtraction
        self.stored = stored
        self.batch = batch
        self.seed = seed
        fitting = WINDOW_LINKS // subtraction.model.size // batch
        self.batches = min(max(fitting, 1), WINDOW_BATCHES)  # in a window
        self.window = lru_cache(maxsize=1)(self._window)

    def draw(self, step: int) -> ActionJet:
        """Return the batch of a step."""
        index, place = divmod(step, self.batches * self.subtraction.passes)
        jet, batches = self.window(index)
        return jet.map(lambda tensor: tensor.index_select(0, batches[place]))

    def _window(self, index: int) -> tuple[ActionJet, Tensor]:
        """Return the window's jet, and its rows for each batch of each pass."""
        self.window.cache_clear()  # so that two are never held
        random = np.random.default_rng([self.seed, index, 1])
        size = self.batches * self.batch
        chosen = random.choice(len(self.stored), size, replace=size > len(self.stored))
        samples = self.subtraction.bare.variables.restore(self.stored[chosen])
        first, *rest = (self._jet(chunk, random) for chunk in samples.split(CHUNK))
        jet = first.map(lambda *parts: torch.cat(parts), *rest)
        passes = np.concatenate([random.permutation(size) for _ in range(self.subtraction.passes)])
        return jet, torch.from_numpy(passes).view(-1, self.batch)

    def _jet(self, samples: Tensor, random: np.random.Generator) -> ActionJet:
        bare = self.subtraction.bare
        images = bare.mirror(samples, random)
        jet = bare.sampled_jet(images, random, self.subtraction.order, self.subtraction.trained_numerators)
        return replace(jet, curvature=ABSENT).to(torch.float32)


class PoolTrainer(Trainer):
    """Descent on log⟨|w|⟩, plus a share of the log variance of each observable with a trained numerator.

    With those a share of log⟨|w|²⟩ comes too. The phase alone gains from piling weight on rare samples of
    low action, where the network is least sure, and those would then carry the observables' errors.
    """

    def __init__(self, pool: Pool, optimiser: torch.optim.Optimizer, rates: np.ndarray) -> None:
        super().__init__(pool.subtraction, optimiser, rates, pool.seed)
        self.subtraction = pool.subtraction
        self.pool = pool
        self.shares = trained_observables(pool.subtraction.model) | OBSERVABLE_SHARES
        calibrate(pool.subtraction, pool.stored)

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on the step's batch."""
        jet = self.pool.draw(self.done)
        weight, numerators = self.subtraction.evaluate(jet)
        weight = weight * jet.reweighting
        turned = self.turned(weight)
        loss, cost = self.phase_loss(turned)
        share = self.subtraction.variance_share
        if self.subtraction.trained_numerators:
            loss = loss + share * OVERLAP_SHARE * self._overlap_loss(turned)
        for name in self.subtraction.trained_numerators:
            numerator = self.measured(numerators[name] * jet.reweighting) / self.subtraction.numerator_unit(name)
            variance = self._variance_loss(name, numerator, self.measured(weight))
            loss = loss + share * self.shares[name] * variance
        return loss, cost

    def _overlap_loss(self, weight: Tensor) -> Tensor:
        """Return about log⟨|w|²⟩. The mean of w is the constant Z, and leaving it out quietens the gradient."""
        mean = self.running("mean weight", weight.real.mean())
        squares = (weight.real - mean).square() + weight.imag.square()
        return _softened(squares / (self.running("weight variance", squares.mean()) + mean * mean))

    def _variance_loss(self, name: str, numerator: Tensor, denominator: Tensor) -> Tensor:
        """Return about log Var(numerator − mean · denominator), which sets the ratio's error."""
        moments = torch.stack([(values * denominator.conj()).mean() for values in (numerator, denominator)])
        product, square = self.running(f"{name} moments", moments)
        residuals = numerator - product / square * denominator
        squares = residuals.abs().square()
        return _softened(squares / (self.running(f"{name} variance", squares.mean()) + 1e-12))


def _softened(squares: Tensor) -> Tensor:
    """Return the mean, in which the largest count linearly: samples near a zero of e^{−S} would swamp the gradient."""
    return (2 * squares / (1 + (1 + SOFTENING * squares).sqrt())).mean()

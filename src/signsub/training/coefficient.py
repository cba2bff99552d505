"""The size of a first-order subtraction."""

import math

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import expit, log_expit, logsumexp
from torch import Tensor

from signsub.subtractions.first_order import FirstOrder
from signsub.training.pool import in_chunks
from signsub.training.trainer import Trainer

CHUNK = 256


class CoefficientTrainer(Trainer):
    """One step: w = 1 + c·x is linear in c, so Z_Q is convex in it, and a line search finds the best c."""

    def __init__(self, subtraction: FirstOrder, seed: int, pool: np.ndarray) -> None:
        super().__init__(subtraction, None, np.zeros(1), seed)
        self.subtraction = subtraction
        self.pool = pool

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the coefficient."""
        samples = self.subtraction.bare.variables.restore(self.pool)
        log_importance = np.zeros(1)
        if self.subtraction.kind.fills_empty_regions:
            samples, log_importance = self._with_flat_samples(samples, random)
        sign, change, log_scale = in_chunks(self._evaluate, samples, CHUNK)
        if self.has_complex_z:  # so that the real parts have the mean |Z|
            sign = sign * np.exp(-1j * np.angle(np.mean(sign * np.exp(log_importance))))
        bare = sign * np.exp(log_importance)
        change = sign * change * np.exp(log_importance + log_scale)
        scale = np.abs(bare).mean() / np.abs(change).mean() if np.any(change) else 0.0

        def excess(size: float) -> float:
            # ⟨Re w⟩ is the same for every size; taking it away keeps the search from fitting its noise.
            weight = bare + size * scale * change
            return np.mean(np.abs(weight) - weight.real)

        # Beyond |size| = 2 the triangle inequality makes ⟨|w|⟩ larger than with no subtraction.
        size = minimize_scalar(excess, bounds=(-2, 2), method="bounded", options={"xatol": 1e-8}).x
        self.subtraction.coefficient.fill_(size * scale)
        weight = bare + size * scale * change
        self.curve.add(self.done, weight)
        return torch.zeros(()), math.log(np.abs(weight).mean() / np.abs(bare).mean())

    def _with_flat_samples(self, samples: Tensor, random: np.random.Generator) -> tuple[Tensor, np.ndarray]:
        """Add as many flat samples, which see where the subtraction puts weight.

        Return them all, and the log of |e^{−S}| over the mix's density, up to a constant.
        """
        bare = self.subtraction.bare
        samples = torch.cat([samples, bare.variables.draw(len(samples), random)])
        [real_action] = in_chunks(lambda chunk: [bare.jet(chunk).value.real], samples, CHUNK)
        log_z = _log_quenched_z(real_action)
        self.subtraction.set_unit(log_z)
        return samples, log_expit(-real_action - log_z)

    def _evaluate(self, samples: Tensor) -> list[Tensor]:
        """Return e^{−i Im S_eff}, x, and the log of the unit that x comes in."""
        jet = self.subtraction.bare.jet(samples, self.subtraction.order)
        u, divergence = self.subtraction.direction(jet)
        log_scale = self.subtraction.log_scale(jet).expand(len(samples))
        return [jet.sign, (u * jet.gradient).sum(1) - divergence, log_scale]


def _log_quenched_z(action: np.ndarray) -> float:
    """Return log Z_Q by bridge sampling, from Re S on its own samples and then on as many flat ones."""
    on_flat_samples = action[len(action) // 2 :]
    log_z = logsumexp(-on_flat_samples) - math.log(len(action) / 2)
    for _ in range(100):
        log_z += math.log(2 * expit(-action - log_z).mean())
    return float(log_z)

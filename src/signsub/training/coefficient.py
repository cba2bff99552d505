"""The size of a first-order subtraction."""

import math

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import expit, logsumexp
from torch import Tensor

from signsub.contours.base import Contour
from signsub.subtractions.first_order import FirstOrder
from signsub.training.trainer import Trainer

CHUNK = 256


class CoefficientTrainer(Trainer):
    """One step: w = 1 + c·x is linear in c, so Z_Q is convex in it, and a line search finds the best c."""

    def __init__(self, contour: Contour, subtraction: FirstOrder, seed: int, pool: np.ndarray) -> None:
        super().__init__(subtraction, None, np.zeros(1), seed)
        self.contour, self.subtraction, self.pool = contour, subtraction, pool

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the coefficient."""
        angles, unscaled = self.pool, self.subtraction.fills_empty_regions
        if unscaled:
            angles = np.concatenate([angles, random.uniform(-math.pi, math.pi, angles.shape)])
        action, change = self._evaluate(angles)
        importance = _mixture_importance(action.real) if unscaled else 1.0
        bare = importance * np.exp(-1j * action.imag)
        change = change * bare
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

    def _evaluate(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return S_eff and x."""
        actions, changes = [], []
        for chunk in torch.tensor(angles, dtype=torch.float64).split(CHUNK):
            jet = self.contour.jet(chunk, self.subtraction.order)
            u, divergence = self.subtraction.direction(jet)
            actions.append(jet.value)
            changes.append((u * jet.gradient).sum(1) - divergence)
        return torch.cat(actions).numpy(), torch.cat(changes).numpy()


def _mixture_importance(action: np.ndarray) -> np.ndarray:
    """Return |e^{−S}| over the density of an equal mix of its own samples and flat ones, up to a factor.

    Flat samples see where an unscaled subtraction puts weight. The mix needs Z_Q, found by bridge sampling.
    """
    log_z = logsumexp(-action[len(action) // 2 :]) - math.log(len(action) / 2)
    for _ in range(100):
        log_z += math.log(2 * expit(-action - log_z).mean())
    return expit(-action - log_z)

"""The size of a first-order subtraction."""

import math

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import expit, log_expit, logsumexp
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
        angles, log_importance = self.pool, np.zeros(1)
        if self.subtraction.fills_empty_regions:
            angles = np.concatenate([angles, random.uniform(-math.pi, math.pi, angles.shape)])
            real_action = torch.cat([self.contour.jet(chunk).value.real for chunk in _chunks(angles)]).numpy()
            self.subtraction.set_unit(log_z := _log_quenched_z(real_action))
            log_importance = log_expit(-real_action - log_z)  # of |e^{−S}| over the mix's density, up to a factor
        sign, change, log_scale = self._evaluate(angles)
        bare, change = sign * np.exp(log_importance), sign * change * np.exp(log_importance + log_scale)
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

    def _evaluate(self, angles: np.ndarray) -> list[np.ndarray]:
        """Return e^{−i Im S_eff}, x, and the log of the unit that x comes in."""
        parts = []
        for chunk in _chunks(angles):
            jet = self.contour.jet(chunk, self.subtraction.order)
            u, divergence = self.subtraction.direction(jet)
            log_scale = self.subtraction.log_scale(jet).expand(len(chunk))
            parts.append([jet.sign, (u * jet.gradient).sum(1) - divergence, log_scale])
        return [torch.cat(part).numpy() for part in zip(*parts, strict=True)]


def _chunks(angles: np.ndarray) -> tuple[Tensor, ...]:
    return torch.tensor(angles, dtype=torch.float64).split(CHUNK)


def _log_quenched_z(action: np.ndarray) -> float:
    """Return log Z_Q by bridge sampling, from Re S on an equal mix of its own samples and flat ones.

    Flat samples see where an unscaled subtraction puts weight.
    """
    log_z = logsumexp(-action[len(action) // 2 :]) - math.log(len(action) / 2)
    for _ in range(100):
        log_z += math.log(2 * expit(-action - log_z).mean())
    return float(log_z)

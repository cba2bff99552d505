"""The coefficients of the linear cavity terms."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np
import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.subtractions.base import Subtraction
from signsub.training.pool import CHUNK, typical_jet
from signsub.training.trainer import Trainer

if TYPE_CHECKING:  # or an edit of any cavity form would make every training stale
    from signsub.subtractions.linear import Linear

CUTOFF = 1e-5  # a direction this much weaker than the strongest is the rounding of single precision


class LeastSquaresTrainer(Trainer):
    """One step, which gives w the least ⟨|w|²⟩, and each observable the least variance."""

    def __init__(self, contour: Contour, subtraction: Subtraction, seed: int, pool: np.ndarray) -> None:
        super().__init__(subtraction, None, np.zeros(1), seed)
        self.contour, self.subtraction, self.pool = contour, cast("Linear", subtraction), pool
        subtraction.calibrate(typical_jet(contour, subtraction, pool))

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the coefficients."""
        terms, bare = self._evaluate(random)
        columns = np.hstack([terms, 1j * terms])  # one for the real part of each coefficient, and one for the rest
        unit = np.sqrt(np.mean(np.abs(columns) ** 2, 0)) + 1e-30
        columns /= unit
        of_weight = _cancelling(np.vstack([columns.real, columns.imag]), np.r_[bare[:, 0].real, bare[:, 0].imag])
        # Only real parts are measured, and O's error is that of O − ⟨O⟩ w.
        each = _cancelling(columns.real - columns.real.mean(0), bare.real)
        means = bare.real.mean(0) + columns.real.mean(0) @ each
        found = each + np.outer(of_weight - each[:, 0], means / means[0])
        self.subtraction.coefficients.copy_(torch.from_numpy(np.stack(np.split(found / unit[:, None], 2), -1)))
        self.curve.add(self.done, weight := bare[:, 0] + columns @ of_weight)
        return torch.zeros(()), math.log(np.abs(weight).mean())

    def _evaluate(self, random: np.random.Generator) -> list[np.ndarray]:
        """Return the terms, and 1 and the observables, each times the sample's reweighting."""
        parts, names = [], self.subtraction.trained_numerators
        for chunk in torch.from_numpy(self.pool).split(CHUNK):
            jet = self.contour.sampled_jet(chunk.double(), random, self.subtraction.order, names)
            bare = torch.stack([torch.ones_like(jet.value), *(jet.observables[name] for name in names)], 1)
            parts.append([values * jet.reweighting[:, None] for values in (self.subtraction.terms(jet), bare)])
        return [torch.cat(part).numpy() for part in zip(*parts, strict=True)]


def _cancelling(columns: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the c with the least |targets + columns · c|²."""
    return -np.linalg.lstsq(columns, targets, rcond=CUTOFF)[0]

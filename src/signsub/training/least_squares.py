"""The coefficients of a linear subtraction."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.subtractions.linear import Linear
from signsub.training.pool import CHUNK, calibrate, in_chunks
from signsub.training.stretching import with_stretched_copies
from signsub.training.trainer import Trainer

CHUNK_VARIABLES = 2**21  # bounds the memory on the largest lattices
CUTOFF = 1e-5  # a direction this much weaker than the strongest is the rounding of single precision


class LeastSquaresTrainer(Trainer):
    """One step, which gives w the least ⟨|w|²⟩, and each observable the least variance."""

    def __init__(self, subtraction: Linear, seed: int, pool: np.ndarray) -> None:
        super().__init__(subtraction, None, np.zeros(1), seed)
        self.subtraction = subtraction
        self.pool = with_stretched_copies(subtraction.bare, pool, seed)
        calibrate(subtraction, pool)

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the coefficients."""
        terms, plain = on_pool(partial(self._evaluate, random), self.pool)
        weight = fit_coefficients(self.subtraction, terms, plain, self.measured)
        self.curve.add(self.done, self.turned(torch.from_numpy(weight)).numpy())
        return torch.zeros(()), math.log(np.abs(weight).mean())

    def _evaluate(self, random: np.random.Generator, stored: Tensor) -> list[Tensor]:
        """Return the terms, and 1 and the observables, each times the sample's reweighting."""
        bare = self.subtraction.bare
        names = self.subtraction.trained_numerators
        jet = self.subtraction.jet_at(bare.variables.restore(stored.numpy()), names, random)
        reweighting = jet.reweighting[:, None]
        return [self.subtraction.terms(jet) * reweighting, plain_factors(jet, names) * reweighting]


def plain_factors(jet: ActionJet, observables: Sequence[str]) -> Tensor:
    """Return what w and each numerator are without a subtraction: 1 and the observables, as (sample, output)."""
    return torch.stack([torch.ones_like(jet.value), *(jet.observables[name] for name in observables)], 1)


def on_pool(function: Callable[[Tensor], Sequence[Tensor]], pool: np.ndarray) -> list[np.ndarray]:
    """Return the function's results on a whole pool, which it gets as stored, a few samples at a time."""
    rows = min(CHUNK, max(CHUNK_VARIABLES // pool.shape[1], 1))
    return in_chunks(function, torch.from_numpy(pool), rows)


def fit_coefficients(
    subtraction: Linear, terms: np.ndarray, plain: np.ndarray, measured: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Set the coefficients, and return the weights that they give.

    `terms` and `plain`, which holds 1 and the observables, include each sample's reweighting. `measured` gives the part
    of an integrand that enters a result.
    """
    columns = np.hstack([terms, 1j * terms])  # one for the real part of each coefficient, and one for the rest
    units = np.sqrt(np.mean(np.abs(columns) ** 2, 0)) + 1e-30
    columns /= units

    sign = plain[:, 0]
    # ⟨w⟩ is the constant Z, so the least variance is the least ⟨|w|²⟩, and a small pool finds it better.
    varying = columns - columns.mean(0) if subtraction.form.is_fitted_centred else columns
    for_weight = _cancelling(np.vstack([varying.real, varying.imag]), np.r_[sign.real, sign.imag])
    # Give what is measured the least variance, the sign's first.
    measured_columns = measured(columns)
    for_each = _cancelling(measured_columns - measured_columns.mean(0), measured(plain))
    # O's error is that of O − ⟨O⟩ w, so O must follow w where that departs from its own least variance.
    means = measured(plain).mean(0) + measured_columns.mean(0) @ for_each
    fitted = for_each + np.outer(for_weight - for_each[:, 0], means / means[0])

    real, imaginary = np.split(fitted / units[:, None], 2)
    subtraction.coefficients.copy_(torch.view_as_real(torch.from_numpy(real + 1j * imaginary)))
    return sign + columns @ for_weight


def _cancelling(columns: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the c with the least |targets + columns · c|²."""
    return -np.linalg.lstsq(columns, targets, rcond=CUTOFF)[0]

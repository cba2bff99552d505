"""Which training serves which contour or subtraction."""

import numpy as np
import torch

from signsub.contours.base import Contour
from signsub.subtractions.base import Subtraction
from signsub.subtractions.first_order import FirstOrder
from signsub.training.coefficient import CoefficientTrainer
from signsub.training.contour import ContourTrainer
from signsub.training.least_squares import LeastSquaresTrainer
from signsub.training.paper import PaperTrainer
from signsub.training.pool import Pool, PoolTrainer
from signsub.training.schedules import linear_schedule, paper_schedule
from signsub.training.soap import Soap
from signsub.training.trainer import Trainer


def contour_trainer(contour: Contour, seed: int, steps: int, rate: float | None = None) -> Trainer:
    """Return the trainer of a contour."""
    if not contour.trainable:
        return _idle(contour, seed)
    return ContourTrainer(contour, seed, steps, rate or contour.peak_rate)


def subtraction_trainer(
    contour: Contour,
    subtraction: Subtraction,
    seed: int,
    pool: np.ndarray | None,
    *,
    training: str = "pool",
    care: float | None = None,
    batch: int = 100,
    steps: int = 0,
    rate: float = 0.0,
) -> Trainer:
    """Return the trainer of a subtraction; `pool` holds (samples, angles) of the bare contour.

    `care` selects the paper's Adam and schedule; without it, SOAP or Adam makes `steps` steps at a peak `rate`.
    """
    if not subtraction.trainable:
        return _idle(subtraction, seed)
    if training != "pool" and care is not None:
        return PaperTrainer(contour, subtraction, seed, care, batch, training)
    if pool is None:
        raise ValueError("Every training but the paper's needs a pool.")
    if isinstance(subtraction, FirstOrder):
        return CoefficientTrainer(contour, subtraction, seed, pool)
    if subtraction.fits_by_least_squares:
        return LeastSquaresTrainer(contour, subtraction, seed, pool)
    weights = subtraction.parameters()
    optimiser = (
        Soap(weights)
        if care is None and subtraction.suits_soap
        else torch.optim.Adam(weights, fused=_is_real(subtraction))
    )
    rates = linear_schedule(rate, steps) if care is None else paper_schedule(care)
    return PoolTrainer(Pool(contour, subtraction, pool, batch, seed), optimiser, rates)


def _is_real(module: torch.nn.Module) -> bool:
    return not any(parameter.is_complex() for parameter in module.parameters())


def _idle(module: torch.nn.Module, seed: int) -> Trainer:
    """Return a trainer with no steps, for a user's module that turns out to have no weights."""
    return Trainer(module, None, np.zeros(0), seed)

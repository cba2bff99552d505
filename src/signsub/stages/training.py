"""The stages that train a contour and a subtraction. Each returns its trainer, before the first step."""

from pkgutil import resolve_name

import numpy as np

from signsub.blocks import FOLDS, WALKERS, blocks_needed
from signsub.config.grid import Point
from signsub.models.base import Model
from signsub.stages.build import start_warm, subtraction_of, training_options, weight_of
from signsub.stages.order import Arrays, Series, Step
from signsub.stored.folds import fitted_on
from signsub.stored.samples import Samples
from signsub.subtractions.base import Subtraction
from signsub.subtractions.cross_fitted import CrossFitted
from signsub.training.in_turn import InTurn
from signsub.training.trainer import Trainer


def train_contour(step: Step, model: Model) -> Trainer:
    """Return the trainer of the point's contour."""
    options = training_options(step.point.contour)
    return resolve_name(str(step.trainer))(weight_of(step.point, model), step.seed, **options)


def train_subtraction(
    step: Step,
    model: Model,
    contour: Arrays | None = None,
    pool: Series | None = None,
    warm_start: Arrays | None = None,
) -> Trainer:
    """Return the trainer of the point's subtraction."""
    spec = step.subtraction or {}
    bare = weight_of(step.point, model, contour)
    subtraction = subtraction_of(step.point, bare)
    assert subtraction is not None

    def trainer_of(one: Subtraction, seed: int, samples: np.ndarray | None) -> Trainer:
        if warm_start is not None:
            start_warm(one, warm_start)
        options = training_options(spec) | ({} if samples is None else {"pool": samples})
        return resolve_name(str(one.own_trainer or step.trainer))(one, seed, **options)

    if isinstance(subtraction, CrossFitted):
        folds = zip(subtraction.folds, _pools_of_folds(step.point, model), strict=True)
        return InTurn(subtraction, [trainer_of(one, step.seed + fold, own) for fold, (one, own) in enumerate(folds)])
    if pool is None:
        return trainer_of(subtraction, step.seed, None)
    blocks = [pool.block(0, index)["angles"] for index in range(blocks_needed(spec["pool"], 1))]
    return trainer_of(subtraction, step.seed, np.concatenate(blocks).reshape(-1, model.size)[: spec["pool"]])


def _pools_of_folds(point: Point, model: Model) -> list[np.ndarray]:
    """Read each fold's pool from the user's ensemble.

    Trainers take the first samples of a pool as typical of all, and hold them out. So those come from stretches all
    along the chain, and stretches stay whole, since a sample resembles its neighbours.
    """
    assert point.ensemble is not None
    assert point.subtraction is not None
    wanted = [fitted_on(fold, point.samples, point.subtraction["pool"]) for fold in range(FOLDS)]
    pools: list[list[np.ndarray]] = [[] for _ in wanted]
    for start, piece in Samples(point.ensemble, model.field_variables).pieces(point.samples):
        for numbers, pool in zip(wanted, pools, strict=True):
            first, last = numbers.searchsorted([start, start + len(piece)])
            pool.append(piece[numbers[first:last] - start])
    order = np.random.default_rng(0).permutation(WALKERS)
    stretches = [np.array_split(np.concatenate(pool), WALKERS) for pool in pools]
    return [np.concatenate([own[index] for index in order]) for own in stretches]

"""The stages that train a contour and a subtraction. Each returns its trainer, before the first step."""

from pkgutil import resolve_name

import numpy as np

from signsub.blocks import blocks_needed
from signsub.models.base import Model
from signsub.stages.build import start_warm, subtraction_of, training_options, weight_of
from signsub.stages.order import Arrays, Series, Step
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
    options = training_options(spec)
    if pool is not None:
        blocks = [pool.block(0, index)["angles"] for index in range(blocks_needed(spec["pool"], 1))]
        options["pool"] = np.concatenate(blocks).reshape(-1, model.size)[: spec["pool"]]
    bare = weight_of(step.point, model, contour)
    subtraction = subtraction_of(step.point, bare)
    assert subtraction is not None
    if warm_start is not None:
        start_warm(subtraction, warm_start)
    return resolve_name(str(subtraction.own_trainer or step.trainer))(subtraction, step.seed, **options)

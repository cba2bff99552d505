"""The stage that trains a subtraction."""

import numpy as np

from signsub.blocks import blocks_needed
from signsub.models.base import Model
from signsub.stages.build import contour_of, subtraction_of, training_options
from signsub.stages.order import Arrays, Series, Step
from signsub.training.choice import subtraction_trainer
from signsub.training.trainer import Trainer


def train_subtraction(
    step: Step,
    model: Model,
    contour: Arrays | None = None,
    pool: Series | None = None,
    warm_start: Arrays | None = None,
) -> Trainer:
    """Return the trainer of the point's subtraction, before its first step."""
    point, spec, angles = step.point, step.subtraction or {}, None
    if pool is not None:
        blocks = (pool.block(0, index)["angles"] for index in range(blocks_needed(spec["pool"], 1)))
        angles = np.concatenate(list(blocks)).reshape(-1, model.size)[: spec["pool"]]
    deformed = contour_of(point, model, contour)
    subtraction = subtraction_of(point, deformed, warm_start)
    return subtraction_trainer(deformed, subtraction, step.seed, angles, **training_options(spec))

"""The stage that trains a contour."""

from signsub.models.base import Model
from signsub.stages.build import contour_of, training_options
from signsub.stages.order import Step
from signsub.training.choice import contour_trainer
from signsub.training.trainer import Trainer


def train_contour(step: Step, model: Model) -> Trainer:
    """Return the trainer of the point's contour, before its first step."""
    return contour_trainer(contour_of(step.point, model), step.seed, **training_options(step.point.contour))

"""Optimisation of contours and subtractions, one resumable step at a time."""

from signsub.training.choice import contour_trainer, subtraction_trainer
from signsub.training.trainer import Trainer

__all__ = ["Trainer", "contour_trainer", "subtraction_trainer"]

"""The tables of kinds. A new model, contour or subtraction is one file of physics, and one entry in one of these."""

from signsub.kinds.base import (
    BINARY_LINKS,
    HIRSCH_FIELD,
    TRAINING_KEYS,
    ContourKind,
    Kind,
    ModelKind,
    Spec,
    SubtractionKind,
    is_own,
    parameters_of,
)
from signsub.kinds.contours import CONTOURS
from signsub.kinds.models import MODELS
from signsub.kinds.subtractions import SUBTRACTIONS

__all__ = ["CONTOURS", "MODELS", "SUBTRACTIONS", "TRAINING_KEYS", "Kind", "Spec", "is_own", "parameters_of"]


def of_model(spec: Spec) -> type[ModelKind]:
    """Return the kind of a model's spec."""
    return MODELS.get(spec["kind"], ModelKind)


def of_contour(spec: Spec) -> type[ContourKind]:
    """Return the kind of a contour's spec."""
    return CONTOURS.get(spec["kind"], ContourKind)


def of_subtraction(spec: Spec) -> type[SubtractionKind]:
    """Return the kind of a subtraction's spec."""
    return SUBTRACTIONS.get(spec["kind"], SubtractionKind)


def flipped_on(model: Spec, contour: Spec) -> str | None:
    """Name what has two-valued variables in place of angles, if either has."""
    return HIRSCH_FIELD if of_model(model).hirsch_field else BINARY_LINKS if of_contour(contour).binary_links else None


def naming_parameters(model: Spec) -> Spec:
    """Return the parameters that make a model's seeds and file names. The paper's one flavour goes without saying."""
    unsaid = ("flavours", 1) if model["kind"] in MODELS else None
    return dict(item for item in parameters_of(model).items() if item != unsaid)

"""No deformation."""

from typing import cast

from signsub.contours.base import Contour
from signsub.contours.local import CosineSeries
from signsub.models.base import Model
from signsub.models.hubbard import Hubbard
from signsub.weights.hirsch import Hirsch


class Real(CosineSeries):
    """The real plane, z = A."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, [0.0])


def undeformed(model: Model) -> Contour:
    """Return the model's own variables."""
    return Hirsch(cast(Hubbard, model)) if model.slice_solver else Real(model)

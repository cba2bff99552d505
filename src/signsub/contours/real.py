"""No deformation."""

from signsub.contours.local import LocalContour
from signsub.models.base import Model


class Real(LocalContour):
    """The real plane, z = A."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, [0.0])

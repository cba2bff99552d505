"""No deformation."""

from signsub.contours.local import CosineSeries
from signsub.models.base import Model


class Real(CosineSeries):
    """The real plane, z = A."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, [0.0])

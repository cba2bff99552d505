"""The sign-optimised contour of Alexandru, Bedaque, Lamm and Lawrence."""

from collections.abc import Sequence

from signsub.contours.local import CosineSeries
from signsub.models.base import Model


class Smile(CosineSeries):
    """Im z₀ = Σ c_n cos nA₀, with `terms` trained coefficients unless they are given."""

    peak_rate = 0.02

    def __init__(self, model: Model, terms: int = 3, coefficients: Sequence[float] | None = None) -> None:
        self.trainable = coefficients is None
        super().__init__(model, [model.first_shift] + [0.0] * (terms - 1) if coefficients is None else coefficients)
        self.coefficients.requires_grad_(self.trainable)

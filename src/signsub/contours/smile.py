"""The sign-optimised contour of Alexandru, Bedaque, Lamm and Lawrence."""

from collections.abc import Sequence

from signsub.contours.local import CosineSeries
from signsub.kinds import contours as kinds
from signsub.models.base import Model

USUAL_TERMS = kinds.Smile.default("terms")


class Smile(CosineSeries):
    """Im z₀ = Σ c_n cos nA₀, with `terms` trained coefficients unless they are given."""

    peak_rate = 0.02

    def __init__(self, model: Model, terms: int = USUAL_TERMS, coefficients: Sequence[float] | None = None) -> None:
        start = [model.first_shift] + [0.0] * (terms - 1)
        super().__init__(model, start if coefficients is None else coefficients)
        self.coefficients.requires_grad_(coefficients is None)

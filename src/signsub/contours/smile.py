"""The sign-optimised contour of Alexandru, Bedaque, Lamm and Lawrence."""

import math
from collections.abc import Sequence

from signsub.contours.local import LocalContour
from signsub.models.base import Model
from signsub.models.fermions import FermionModel


class Smile(LocalContour):
    """Im z₀ = Σ c_n cos nA₀, with `terms` trained coefficients unless they are given."""

    peak_rate = 0.02

    def __init__(self, model: Model, terms: int = 3, coefficients: Sequence[float] | None = None) -> None:
        self.trainable = coefficients is None
        super().__init__(model, [_first_guess(model)] + [0.0] * (terms - 1) if coefficients is None else coefficients)
        self.coefficients.requires_grad_(self.trainable)


def _first_guess(model: Model) -> float:
    """Go half way to the shift contour, but no further than the saddle of a saturated lattice, sinh c₀ = 1/b."""
    if not isinstance(model, FermionModel):
        return 0.0
    return math.copysign(min(abs(model.mu) / 2, math.asinh(1 / model.stiffness)), model.mu)

"""A subtraction by finite differences, for links that take two values. Not in the paper."""

import math

import numpy as np

from signsub.cavities.angles import CavityField
from signsub.models.discrete import DiscreteThirring


class Difference(CavityField):
    """The cavity form, with the difference under a flip of link l in place of the derivative in A_l.

    v_l = σ_l F_l ρ_l e^{−S}/2 changes sign with σ_l = ±1 and nothing else, so v_l − v_l(flipped) = 2 v_l. Its sum
    over configurations is zero, as the integral of a divergence is.
    """

    model: DiscreteThirring

    def __init__(self, model: DiscreteThirring, width: int, head: int, patch: int, gates: int) -> None:
        super().__init__(model, width, head, patch, gates, link_features=True, numerator=True)

    def profile_constants(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the scale and offset that turn sin z into σ, the only profile."""
        return np.array([1 / math.sin(self.model.allowed_angles[1])]), np.zeros(1)

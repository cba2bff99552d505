"""What binary links and Hirsch's field share."""

import numpy as np
from torch import Tensor

from signsub.contours.base import Contour
from signsub.determinants.two_valued import Sweep


class TwoValued(Contour):
    """A sum over variables with two values each, in place of the integral. Its "angles" are their states, 0 or 1.

    A jet has as its z each variable's value ξ, whose mean under `chances` is zero.
    """

    stored_as = np.uint8
    chances: np.ndarray  # of each variable's state 1, without the fermions

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, variable) states, in place."""
        raise NotImplementedError

    def jump(self, states: np.ndarray, random: np.random.Generator) -> None:
        """Make any reversible moves, in place, that cross what single flips cannot."""

    def at_zero_mu(self) -> "TwoValued":
        """Return the contour of the same model at μ = 0, with the same chances."""
        raise NotImplementedError

    def mirror(self, angles: Tensor, random: np.random.Generator) -> Tensor:
        """Return the samples as they are: a mirror would only reorder the variables' features."""
        return angles


def states_of(angles: Tensor) -> np.ndarray:
    """Return "angles" as the kernels take them."""
    return (angles > 0.5).contiguous().numpy().view(np.uint8)

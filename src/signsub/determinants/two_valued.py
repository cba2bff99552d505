"""What every way of computing det K offers for links that have two values each.

Such a link's forward factor U and backward factor Ū are separate numbers. Its blocks have rank one, so to change them
multiplies det K by exactly 1 + ΔU T + ΔŪ T̄ + ΔU ΔŪ D. A link's *state* is 0 or 1, and a solver is made from the
factors of each (link, state, direction), with e^{±μ} left out.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

PLAIN_MINORS, ALL_MINORS = 5, 11

Sweep = Callable[[np.ndarray, np.ndarray], None]
"""Flips each link where that multiplies |det K| by more than its bar; takes (walker, link) bars and `backwards`."""


class TwoValuedExpansion(NamedTuple):
    """det K about a batch of states. The last two parts are real where K is.

    A link's `minors` are T, T̄ and D, and two more minors over det K, such as K⁻¹ at the link's two ends. Times det K,
    those two do not depend on the link. If asked for, the derivatives of T, T̄ and D follow: in μ, and then in m.
    """

    log: np.ndarray
    slopes: np.ndarray  # of log det K, in μ and in m
    minors: np.ndarray


class TwoValuedSolver(Protocol):
    """det K of one model on one set of two-valued links."""

    is_real: bool

    def expand(self, states: np.ndarray, derivatives: bool) -> TwoValuedExpansion:
        """Expand det K about (batch, link) states."""

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, link) states, in place."""

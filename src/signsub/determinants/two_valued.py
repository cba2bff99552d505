"""What every way of computing det K offers for links that have two values each.

Such a link's forward factor U and backward factor Ū are separate numbers. Its blocks have rank one, so to change them
multiplies det K by exactly 1 + ΔU T + ΔŪ T̄ + ΔU ΔŪ D, which defines T, T̄ and D. A link's *state* is 0 or 1, and a
solver is made from the factors of each (link, state, direction), with e^{±μ} left out.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

PLAIN_MINORS = 5  # how many `minors` a link has without the derivatives
ALL_MINORS = 11  # and with them

Sweep = Callable[[np.ndarray, np.ndarray], object]
"""One sweep of flips, called with (walker, link) bars and with whether each walker runs backwards.

A *bar* is a Metropolis threshold: the link is flipped if that multiplies |det K| by more than it.
"""


class TwoValuedExpansion(NamedTuple):
    """det K about a batch of states. The last two parts are real where K is.

    A link's `minors` are T, T̄ and D, and two more minors over det K, such as K⁻¹ at the link's two ends. Times det K,
    those two do not depend on the link. If asked for, the derivatives of T, T̄ and D follow: in μ, and then in m.
    """

    log: np.ndarray  # log det K
    slopes: np.ndarray  # (batch, 2): the derivatives of log det K in μ and in m
    minors: np.ndarray  # (batch, link, minor)


class TwoValuedSolver(Protocol):
    """det K of one model on one set of two-valued links."""

    is_real: bool

    def expand(self, states: np.ndarray, derivatives: bool) -> TwoValuedExpansion:
        """Expand det K about (batch, link) states."""

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, link) states, in place."""

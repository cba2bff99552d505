"""Real links with two values, which give the same Z as the angles."""

import math
from typing import NamedTuple

import numpy as np

TILT_A_MU = 0.7  # the time links' tilt is e^{−0.7μ}, unless it is given
STRONG_COUPLING = 0.12  # r² below this


class BinaryLinks(NamedTuple):
    """U = r + a s ξ and Ū = r + s ξ/a, with s² = 1 − r². Then ⟨U⟩ = ⟨Ū⟩ = r and ⟨UŪ⟩ = 1, as for the angles.

    ξ has mean 0 and variance 1. It is −√(p/(1 − p)) in state 0, and √((1 − p)/p) in state 1, whose chance is p.
    The number a is the link's *tilt*.
    """

    mean: float  # r
    chances: np.ndarray  # p of each link
    fields: np.ndarray  # ξ of each (link, state)
    spreads: np.ndarray  # a s and s/a of each link

    @property
    def factors(self) -> np.ndarray:
        """Return U and Ū of each (link, state)."""
        return self.mean + self.fields[:, :, None] * self.spreads[:, None]


def binary_links(mean: float, chances: np.ndarray, tilts: np.ndarray) -> BinaryLinks:
    """Return links with this r, and with these p and a."""
    root_odds = np.sqrt(chances / (1 - chances))
    fields = np.stack([-root_odds, 1 / root_odds], 1)
    spreads = math.sqrt(1 - mean * mean) * np.stack([tilts, 1 / tilts], 1)
    return BinaryLinks(mean, chances, fields, spreads)


def best_chance(mean: float) -> float:
    """Return p. At p = r² the common value of a link is 0, which cuts the lattice apart, so keep well to one side.

    Below is better for the sign, but at strong coupling so small a p would freeze the chain.
    """
    return mean**2 / 10 if mean**2 >= STRONG_COUPLING else mean**2 + 0.1


def best_tilt(mu: float) -> float:
    """Return a for the time links."""
    return math.exp(-TILT_A_MU * mu)

"""Flips of two-valued variables."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from signsub.weights.two_valued import TwoValued

# Of a flip that leaves the weight alone. At 1, links that feel no fermion could swing back and forth for ever.
EVEN_ACCEPTANCE = 0.9
VACUUM_SWEEPS = 10


class Flips:
    """Sweeps that are reversible for the weight's modulus: each runs forwards or backwards at random.

    A flip that multiplies the weight by R is taken with the chance min(1, R, 1.8 R/(1 + R)).
    """

    def __init__(self, contour: TwoValued) -> None:
        self.contour, self.chances = contour, contour.chances

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return states drawn by their chances, and take every other one to μ = 0.

        On a cold lattice a chain can keep its particle number for long. Walkers from both sides then show that.
        """
        states = torch.from_numpy(random.random((walkers, len(self.chances))) < self.chances).double()
        states[::2] = next(islice(Flips(self.contour.at_zero_mu()).walk(states[::2], random), VACUUM_SWEEPS - 1, None))
        return states

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the states after each sweep, for ever."""
        states, odds = angles.numpy().astype(np.uint8), self.chances / (1 - self.chances)
        sweep = self.contour.sweeper(states)
        while True:
            self.contour.jump(states, random)
            uniform = random.random(states.shape)
            least_ratio = uniform / np.minimum(1, 2 * EVEN_ACCEPTANCE - uniform)
            sweep(least_ratio * np.where(states, odds, 1 / odds), random.random(len(states)) < 0.5)
            self.contour.jump(states, random)  # on both sides, to stay reversible
            yield torch.from_numpy(states).double()

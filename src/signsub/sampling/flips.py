"""Flips of binary links."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from signsub.contours.binary import Binary

# Of a flip that leaves the weight alone. At 1, links that feel no fermion could swing back and forth for ever.
EVEN_ACCEPTANCE = 0.9


class Flips:
    """Sweeps that are reversible for |det K| times the links' chances: each runs forwards or backwards at random.

    A flip that multiplies the weight by R is taken with the chance min(1, R, 1.8 R/(1 + R)).
    """

    def __init__(self, contour: Binary) -> None:
        self.links, self.solver = contour.links, contour.solver

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return states drawn by their chances."""
        return torch.from_numpy(self.links.draw(walkers, random)).double()

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the states after each sweep, for ever."""
        states, odds = angles.numpy().astype(np.uint8), self.links.chances / (1 - self.links.chances)
        sweep = self.solver.sweeper(states)
        while True:
            uniform = random.random(states.shape)
            least_ratio = uniform / np.minimum(1, 2 * EVEN_ACCEPTANCE - uniform)
            sweep(least_ratio * np.where(states, odds, 1 / odds), random.random(len(states)) < 0.5)
            yield torch.from_numpy(states).double()

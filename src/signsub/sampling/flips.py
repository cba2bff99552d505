"""Flips of two-valued variables."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.two_valued import Sweep
from signsub.sampling.stream import Sampler, after_sweeps
from signsub.variables import TwoValues, Variables

# Of a flip that leaves the weight alone. At 1, links that feel no fermion could swing back and forth for ever.
EVEN_ACCEPTANCE = 0.9
VACUUM_SWEEPS = 10


class Flippable(Protocol):
    """A weight on two-valued variables."""

    @property
    def variables(self) -> TwoValues:
        """Return its variables."""

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, variable) states, in place."""

    def jump(self, states: np.ndarray, random: np.random.Generator) -> None:
        """Make any reversible moves, in place, that cross what single flips cannot."""

    def at_zero_mu(self) -> "Flippable":
        """Return the same weight at μ = 0, with the same chances."""


class Flips(Sampler):
    """Sweeps that are reversible for the weight's modulus: each runs forwards or backwards at random.

    A flip that multiplies the weight by R is taken with the chance min(1, R, 1.8 R/(1 + R)).
    """

    def __init__(self, weight: Flippable) -> None:
        self.weight = weight
        self.variables: Variables = weight.variables

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return states drawn by their chances, and take every other walker to μ = 0.

        On a cold lattice a chain can keep its particle number for long. Walkers from both sides then show that.
        """
        states = self.variables.draw(walkers, random)
        in_vacuum = Flips(self.weight.at_zero_mu()).walk(states[::2], random)
        states[::2] = after_sweeps(in_vacuum, VACUUM_SWEEPS)
        return states

    def walk(self, configurations: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the states after each sweep, for ever."""
        chances = self.weight.variables.chances
        odds = chances / (1 - chances)
        has_odds = np.any(odds != 1)
        states = TwoValues.as_bytes(configurations)
        sweep = self._sweeper(states, random)
        while True:
            self.weight.jump(states, random)
            uniform = random.random(states.shape)
            least_ratios = uniform / np.minimum(1, 2 * EVEN_ACCEPTANCE - uniform)  # the R that each flip must pass
            if has_odds:  # the sweep knows only the determinant's part of R
                least_ratios *= np.where(states, odds, 1 / odds)
            sweep(least_ratios, self._backwards(len(states), random))
            self.weight.jump(states, random)  # on both sides, to stay reversible
            yield torch.from_numpy(states).double()

    def _sweeper(self, states: np.ndarray, random: np.random.Generator) -> Sweep:
        return self.weight.sweeper(states)

    def _backwards(self, walkers: int, random: np.random.Generator) -> np.ndarray:
        """Return which walkers make their next sweep backwards."""
        return random.random(walkers) < 0.5

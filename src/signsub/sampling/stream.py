"""What every sampler is, and its chains cut into blocks that can be stored, resumed and extended."""

from collections.abc import Iterator
from itertools import islice
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from signsub.blocks import BLOCK, WALKERS
from signsub.variables import Variables


class Sampler(Protocol):
    """Markov chains in lockstep. Each chain is a *walker*, and a *sweep* offers each of its variables a change."""

    variables: Variables

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return configurations to thermalise from."""

    def walk(self, configurations: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the configurations after each sweep, for ever."""


def after_sweeps(walk: Iterator[Tensor], sweeps: int) -> Tensor:
    """Return the configurations after so many more sweeps."""
    return next(islice(walk, sweeps - 1, None))


class Stream:
    """WALKERS independent Markov chains, with `sweeps` sweeps between two samples.

    Each block has random numbers of its own and starts from the last stored sample, so the samples are the whole
    state of the chain.
    """

    def __init__(self, sampler: Sampler, seed: int, sweeps: int, thermalisation: int) -> None:
        self.sampler = sampler
        self.seed = seed
        self.sweeps = sweeps
        self.thermalisation = thermalisation

    def block(self, index: int, last: np.ndarray | None) -> np.ndarray:
        """Return block `index` as it is stored, (BLOCK, WALKERS, variable). `last` ends the block before, if any."""
        random = np.random.default_rng([self.seed, index])
        variables = self.sampler.variables
        if last is None:
            walk = self.sampler.walk(self.sampler.start(WALKERS, random), random)
            walk = islice(walk, self.thermalisation, None)
        else:
            walk = self.sampler.walk(variables.restore(last), random)
        samples = [after_sweeps(walk, self.sweeps) for _ in range(BLOCK)]
        return variables.store(torch.stack(samples))

"""What every sampler is, and its chains cut into blocks that can be stored, resumed and extended."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from signsub.blocks import BLOCK, WALKERS
from signsub.named_arrays import with_prefix
from signsub.variables import Variables

TUNING = "tuning."  # begins the names under which a sampler's tuning is stored


class Sampler:
    """Markov chains in lockstep. Each chain is a *walker*, and a *sweep* offers each of its variables a change."""

    variables: Variables

    @property
    def tuning(self) -> dict[str, Tensor]:
        """Return what `start` has found out and `walk` needs. Most samplers need nothing."""
        return {}

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return configurations to thermalise from."""
        raise NotImplementedError

    def walk(self, configurations: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the configurations after each sweep, for ever."""
        raise NotImplementedError

    def thermalise(self, walk: Iterator[Tensor], sweeps: int) -> None:
        """Take one of its walks on by so many sweeps, which measure nothing."""
        if sweeps:
            after_sweeps(walk, sweeps)

    def take_measurements(self) -> dict[str, np.ndarray]:
        """Return the (walker, …) means of what the sweeps have measured since the last call. Most measure nothing."""
        return {}

    def follow(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Return the configurations after one sweep of a weight that is being trained. The tuning may change."""
        return next(self.walk(configurations, random))

    def saved_tuning(self) -> dict[str, Tensor]:
        """Return the tuning, under names that can stand beside those of other arrays."""
        return {TUNING + name: value for name, value in self.tuning.items()}

    def restore_tuning(self, saved: Mapping[str, Tensor | np.ndarray]) -> None:
        """Take the tuning from among these arrays, in place of a `start`."""
        for name, value in with_prefix(TUNING, saved).items():
            self.tuning[name] = torch.as_tensor(value)


def after_sweeps(walk: Iterator[Tensor], sweeps: int) -> Tensor:
    """Return the configurations after so many more sweeps."""
    return next(islice(walk, sweeps - 1, None))


class Stream:
    """WALKERS independent Markov chains, with `sweeps` sweeps between two samples.

    Each block has random numbers of its own and starts from the last stored sample, so the samples and the
    sampler's tuning are the whole state of the chain.
    """

    def __init__(self, sampler: Sampler, seed: int, sweeps: int, thermalisation: int) -> None:
        self.sampler = sampler
        self.seed = seed
        self.sweeps = sweeps
        self.thermalisation = thermalisation

    def block(self, index: int, last: np.ndarray | None) -> np.ndarray:
        """Return block `index` as it is stored, (BLOCK, WALKERS, variable). `last` ends the block before, if any."""
        samples, _ = self.measured_block(index, last)
        return samples

    def measured_block(self, index: int, last: np.ndarray | None) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return that block, and what was measured on the way to each of its samples."""
        random = np.random.default_rng([self.seed, index])
        sampler = self.sampler
        variables = sampler.variables
        walk = sampler.walk(sampler.start(WALKERS, random) if last is None else variables.restore(last), random)
        if last is None:
            sampler.thermalise(walk, self.thermalisation)

        first = variables.store(after_sweeps(walk, self.sweeps))
        block = np.repeat(first[None], BLOCK, axis=0)  # filled in place, since a large one must not be held twice
        measured = [sampler.take_measurements()]
        for step in range(1, BLOCK):
            block[step] = variables.store(after_sweeps(walk, self.sweeps))
            measured.append(sampler.take_measurements())
        return block, {name: np.stack([step[name] for step in measured]) for name in measured[0]}

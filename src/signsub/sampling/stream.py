"""Chains cut into blocks that can be stored, resumed and extended."""

import math
from itertools import islice

import numpy as np
import torch

from signsub.contours.base import Contour
from signsub.sampling.choice import choose_sampler
from signsub.subtractions.base import Subtraction

WALKERS = 32
BLOCK = 32


def blocks_needed(samples: int, streams: int) -> int:
    """Return how many blocks each stream needs for `samples` in all."""
    return math.ceil(samples / (streams * WALKERS * BLOCK))


class Stream:
    """WALKERS independent Markov chains in lockstep.

    Each block has random numbers of its own and starts from the last stored sample, so the samples are the whole
    state of the chain. Angles are stored in single precision; that rounds them by 1e-7, with no preferred sign.
    """

    def __init__(
        self, contour: Contour, subtraction: Subtraction | None, seed: int, sweeps: int = 1, thermalisation: int = 100
    ) -> None:
        self.sampler = choose_sampler(contour, subtraction)
        self.seed, self.sweeps, self.thermalisation = seed, sweeps, thermalisation

    def block(self, index: int, last: np.ndarray | None) -> np.ndarray:
        """Return block `index`, (BLOCK, WALKERS, angles), after `last`: the previous block's final row, or None."""
        random = np.random.default_rng([self.seed, index])
        if last is None:
            start, skipped = self.sampler.start(WALKERS, random), self.thermalisation
        else:
            start, skipped = torch.tensor(last, dtype=torch.float64), 0
        kept = islice(self.sampler.walk(start, random), skipped + self.sweeps - 1, None, self.sweeps)
        return torch.stack(list(islice(kept, BLOCK))).float().numpy()

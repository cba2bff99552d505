"""Chains cut into blocks that can be stored, resumed and extended."""

from itertools import islice

import numpy as np
import torch

from signsub.blocks import BLOCK, WALKERS
from signsub.contours.base import Contour
from signsub.sampling.choice import choose_careful_sampler
from signsub.subtractions.base import Subtraction


class Stream:
    """WALKERS independent Markov chains in lockstep.

    Each block has random numbers of its own and starts from the last stored sample, so the samples are the whole
    state of the chain.
    """

    def __init__(
        self, contour: Contour, subtraction: Subtraction | None, seed: int, sweeps: int = 1, thermalisation: int = 100
    ) -> None:
        self.sampler, self.stored_as = choose_careful_sampler(contour, subtraction), contour.stored_as
        self.seed, self.sweeps, self.thermalisation = seed, sweeps, thermalisation

    def block(self, index: int, last: np.ndarray | None) -> np.ndarray:
        """Return block `index`, (BLOCK, WALKERS, angles), after `last`: the previous block's final row, or None."""
        random = np.random.default_rng([self.seed, index])
        if last is None:
            start, skipped = self.sampler.start(WALKERS, random), self.thermalisation
        else:
            start, skipped = torch.tensor(last, dtype=torch.float64), 0
        kept = islice(self.sampler.walk(start, random), skipped + self.sweeps - 1, None, self.sweeps)
        return torch.stack(list(islice(kept, BLOCK))).numpy().astype(self.stored_as)

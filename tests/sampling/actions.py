"""Actions that try the samplers."""

import numpy as np
import torch

from signsub import Model


class Rotors(Model):
    """The XY model at μ = 0. On an extent of 1 the link is trivial, so nx = 1 gives a ring."""

    nt: int
    nx: int
    beta: float

    def action(self, z):
        return -self.beta * (torch.cos(z - z.roll(1, 2)) + torch.cos(z - z.roll(1, 3))).sum((1, 2, 3))


def independent(potential, variables="angles", nt=4, nx=4):
    """Return the model S = Σ potential(z)."""

    class Independent(Model):
        nt: int
        nx: int

        def action(self, z):
            return potential(z).sum((1, 2, 3))

    Independent.variables = variables
    return Independent(nt=nt, nx=nx)


def started(weight, walkers=32, seed=0):
    """Return a weight's sampler, its start, and the random numbers to go on with."""
    random = np.random.default_rng(seed)
    sampler = weight.sampler()
    return sampler, sampler.start(walkers, random), random

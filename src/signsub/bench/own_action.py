"""How the cost of a sample of a user's local action grows with the volume."""

import math
from functools import partial

import numpy as np
import torch
from torch import Tensor

from signsub.bench import cases
from signsub.bench.timing import Task, interleaved
from signsub.blocks import WALKERS
from signsub.measurement.per_sample import measure
from signsub.models.base import Model

SMALL = 8
LARGE = 32
METHODS = ("plain", "linear", "gated")


class XY(Model):
    """The guide's model, which an installed package does not have as a file."""

    nt: int
    nx: int
    beta: float = 0.7
    mu: float = 0.3

    def action(self, z: Tensor) -> Tensor:
        """Return S."""
        in_time = torch.cos(z - z.roll(-1, dims=2) - 1j * self.mu)
        in_space = torch.cos(z - z.roll(-1, dims=3))
        return -self.beta * (in_time + in_space).sum(dim=(1, 2, 3))


def own_action_figures(effort: float) -> dict[str, float]:
    """Return p in cost ∝ V^p for one sweep and one measurement with each method, and the costs at both ends."""
    tasks, samples = zip(*_tasks(SMALL), *_tasks(LARGE), strict=True)
    by_lattice = np.divide(interleaved(*tasks, effort=effort), samples).reshape(2, -1)
    costs = by_lattice[:, :1] + by_lattice[:, 1:]  # the sweep, and each measurement
    figures = {}
    for method, (small, large) in zip(METHODS, costs.T.tolist(), strict=True):
        figures[f"xy_{method}_exponent"] = math.log(large / small) / math.log(LARGE**2 / SMALL**2)
        figures[f"xy_{method}_seconds_8x8"] = small
        figures[f"xy_{method}_seconds_32x32"] = large
    return figures


def _tasks(extent: int) -> list[tuple[Task, int]]:
    """Return a sweep and a measurement with each of METHODS, each with the number of samples that it handles."""
    bare = cases.weight(XY(nt=extent, nx=extent))
    random = np.random.default_rng(cases.SEED)
    sampler = bare.sampler()
    walk = sampler.walk(sampler.start(WALKERS, random), random)
    steps = LARGE**2 // extent**2  # so that the overhead of a call does not flatter the exponent
    block = np.stack([bare.variables.store(next(walk)) for _ in range(steps)])
    subtractions = [None if method == "plain" else cases.subtraction(method, bare) for method in METHODS]
    measurements = [(partial(measure, bare, subtraction, block), steps * WALKERS) for subtraction in subtractions]
    return [(partial(next, walk), WALKERS), *measurements]

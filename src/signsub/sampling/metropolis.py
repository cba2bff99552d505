"""Metropolis chains for any weight, with all walkers in one batch."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from signsub.errors import NotFiniteError

LogWeight = Callable[[Tensor], Tensor]

NUDGES = 3
LEAST_NUDGE, LARGEST_NUDGE = 0.02, 0.3  # a step's width in each angle, drawn evenly in its logarithm


class Sampler(Protocol):
    """A Markov chain on a batch of walkers. All but `Nudged` are reversible."""

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return angles to thermalise from."""

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever."""


class Metropolis:
    """One hit on each angle in a random order, with steps of many sizes, so that nothing needs tuning."""

    def __init__(self, log_weight: LogWeight, size: int) -> None:
        self.log_weight, self.size = log_weight, size

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return ordered and disordered walkers in turn: if they fail to mix, their disagreement shows it."""
        spread = np.where(np.arange(walkers) % 2, math.pi, 0.1)[:, None]
        return torch.from_numpy(spread * random.uniform(-1, 1, (walkers, self.size)))

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever."""
        current = self.log_weight(angles)
        while True:
            steps = random.uniform(-math.pi, math.pi, angles.shape) * 16 ** -(random.random(angles.shape) ** 3)
            moved = _wrapped(angles + torch.from_numpy(steps))
            for link in random.permutation(self.size):
                proposal = angles.clone()
                proposal[:, link] = moved[:, link]
                angles, current = _accept(self.log_weight, angles, current, proposal, random)
            yield angles


class Corrected:
    """A sweep of `proxy` as the proposal, accepted with the ratio of the wanted weight to the proxy's.

    This is exact because the proxy's sweep is reversible, and costs one call of `log_ratio` a sweep.
    """

    def __init__(self, proxy: Sampler, log_ratio: LogWeight) -> None:
        self.proxy, self.log_ratio = proxy, log_ratio

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return the proxy's start after a few of its sweeps, since the ratio may be wild on untypical angles."""
        walk = self.proxy.walk(self.proxy.start(walkers, random), random)
        return [next(walk) for _ in range(10)][-1]

    def walk(self, angles: Tensor, random: np.random.Generator, known: Tensor | None = None) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever; `known` is their `log_ratio`, if the caller has it."""
        current = self.log_ratio(angles) if known is None else known
        while True:
            angles, current = _accept(self.log_ratio, angles, current, next(self.proxy.walk(angles, random)), random)
            yield angles


class Nudged:
    """Each sweep of `sampler`, then a few small Metropolis steps of all angles at once, of random sizes.

    A whole sweep seldom lands in a narrow peak of the weight, and then cannot leave it. Steps of every small size
    walk in and out of such a peak. The pair keeps the weight, but is not reversible, so it cannot be a proxy.
    """

    def __init__(self, sampler: Sampler, log_weight: LogWeight) -> None:
        self.sampler, self.log_weight = sampler, log_weight

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return the sampler's start."""
        return self.sampler.start(walkers, random)

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever."""
        while True:
            angles = next(self.sampler.walk(angles, random))
            current = self.log_weight(angles)
            for _ in range(NUDGES):
                sizes = np.exp(random.uniform(math.log(LEAST_NUDGE), math.log(LARGEST_NUDGE), (len(angles), 1)))
                proposal = _wrapped(angles + torch.from_numpy(sizes * random.normal(size=angles.shape)))
                angles, current = _accept(self.log_weight, angles, current, proposal, random)
            yield angles


def _wrapped(angles: Tensor) -> Tensor:
    return torch.remainder(angles + math.pi, 2 * math.pi) - math.pi


def _accept(
    log_weight: LogWeight, angles: Tensor, current: Tensor, proposal: Tensor, random: np.random.Generator
) -> tuple[Tensor, Tensor]:
    proposed = log_weight(proposal)
    if not proposed.numpy().max() < math.inf:  # to reject a NaN would silently cut its region out of the integral
        raise NotFiniteError("the weight of a proposed sample")
    accepted = current - proposed < torch.from_numpy(random.exponential(size=len(angles)))
    return torch.where(accepted[:, None], proposal, angles), torch.where(accepted, proposed, current)

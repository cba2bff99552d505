"""The sampler of an action with a gradient: hybrid Monte Carlo, unless a trial shows that Metropolis is better."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from signsub.sampling.barriers import crosses_barriers
from signsub.sampling.hybrid import LENGTH, MOST_STEPS, Hybrid, Motion, Walkers
from signsub.sampling.metropolis import Metropolis
from signsub.sampling.stream import Sampler
from signsub.sampling.tuning import adapt, tune

MOST_METROPOLIS_VARIABLES = 2048  # its cost grows as their square, so beyond this it is no way out
ACTIONS_A_STEP = 3.0  # what a step of a trajectory costs
FOLLOWING_GAIN = 0.2


class HybridOrMetropolis(Sampler):
    """`start` tunes hybrid Monte Carlo and makes the choice, from the action and the random numbers alone.

    Both are then frozen in `tuning`, so the sweeps are exact and reversible. A sweep of the former is one trajectory.
    """

    def __init__(self, hybrid: Hybrid, metropolis: Metropolis) -> None:
        self.hybrid = hybrid
        self.metropolis = metropolis
        self.variables = hybrid.variables
        self._tuning: dict[str, Tensor] = {}

    @property
    def tuning(self) -> dict[str, Tensor]:
        """Return the choice, and the `Motion` if it is hybrid Monte Carlo."""
        return self._tuning

    @property
    def motion(self) -> Motion | None:
        """Return the tuned motion, or None if the choice is Metropolis."""
        if not self.tuning["is_hybrid"]:
            return None
        return Motion(*(self.tuning[name] for name in Motion._fields))

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return configurations to thermalise from."""
        configurations = self.variables.start(walkers, random)
        self._choose(None)
        first = self._differentiated(configurations)
        if first is None:
            return configurations
        [trial_random] = random.spawn(1)  # so that a trial which is lost leaves no trace in Metropolis's chains
        tuned, motion = tune(self.hybrid, first, trial_random)
        if self._hybrid_wins(tuned, motion, trial_random):
            self._choose(motion)
        elif self.variables.is_bounded:
            return configurations
        return self._in_range(tuned)

    def walk(self, configurations: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the configurations after each sweep, for ever."""
        motion = self.motion
        if motion is None:
            yield from self.metropolis.walk(configurations, random)
            return
        walkers = self.hybrid.walkers_at(configurations)
        while True:
            walkers, _ = self.hybrid.sweep(walkers, motion, random)
            yield self._in_range(walkers)

    def follow(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Return the configurations after one sweep, and let the tuning follow a weight that is being trained."""
        motion = self.motion
        if motion is None:
            return super().follow(configurations, random)
        walkers, motion = adapt(self.hybrid, self.hybrid.walkers_at(configurations), motion, FOLLOWING_GAIN, random)
        self._choose(motion)
        return self._in_range(walkers)

    def _choose(self, motion: Motion | None) -> None:
        self.tuning.clear()
        self.tuning["is_hybrid"] = torch.tensor([motion is not None])
        if motion is not None:
            self.tuning.update(motion._asdict())

    def _differentiated(self, configurations: Tensor) -> Walkers | None:
        """Return walkers on these configurations, if each has a finite action that autograd can go through."""
        try:
            walkers = self.hybrid.walkers_at(configurations)
        except RuntimeError:  # NumPy inside, say. If the action itself is at fault, Metropolis meets the same error.
            return None
        return walkers if walkers.action.isfinite().all() else None

    def _hybrid_wins(self, walkers: Walkers, motion: Motion, random: np.random.Generator) -> bool:
        if self.variables.size > MOST_METROPOLIS_VARIABLES:
            return True
        steps = LENGTH / motion.step.item()
        if steps > MOST_STEPS:  # the gradient is wrong, or the action is not smooth
            return False
        # Metropolis's steps suit any angle, but a real field only if it happens to be of order 1.
        if self.variables.is_bounded and ACTIONS_A_STEP * steps > self.variables.size:
            return False
        return not crosses_barriers(self.metropolis, self._in_range(walkers), random)

    def _in_range(self, walkers: Walkers) -> Tensor:
        return self.variables.moved(walkers.configurations, torch.zeros(()))

"""Hybrid Monte Carlo with Fourier acceleration: one trajectory, and its accept step."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from signsub.errors import NotFiniteError
from signsub.sampling.fourier import Fourier, products
from signsub.variables import Variables

ActionAndSlope = Callable[[Tensor], tuple[Tensor, Tensor]]

LENGTH = math.pi / 2  # of a trajectory: a quarter of a period, after which a Gaussian mode has forgotten its start
MOST_STEPS = 48
JITTER = 0.3
SHORT_SHARE = 0.05  # of the trajectories. Their small steps free a walker from where the usual ones are unstable.
SHORTEST = 0.05
FAR_OUT = 1000.0  # by how much the action must exceed a trajectory's whole energy, for it to count as diverged
BISECTIONS = 40
CHUNK_VARIABLES = 2**16  # of the walkers that move together, which then stay in the processor's cache


class Motion(NamedTuple):
    """H = Σ_k |p_k|²/2M_k + S. Of S, the part Σ_k K_k |x_k|²/2 is integrated exactly, and the rest by leapfrog."""

    mass: Tensor  # M, for each class and Fourier mode
    spring: Tensor  # K
    step: Tensor  # one number

    @property
    def steps(self) -> int:
        """Return the number of steps in a trajectory."""
        return min(max(round(LENGTH / self.step.item()), 1), MOST_STEPS)


class Walkers(NamedTuple):
    """Configurations, with all that the next trajectory needs of them."""

    configurations: Tensor
    modes: Tensor
    action: Tensor
    slope: Tensor  # the modes of ∇S

    def split(self, size: int) -> list["Walkers"]:
        """Return groups of so many walkers."""
        return [Walkers(*parts) for parts in zip(*(field.split(size) for field in self), strict=True)]

    def where(self, is_taken: Tensor, others: "Walkers") -> "Walkers":
        """Return the others where they are taken, and else these."""
        if is_taken.all():
            return others
        pairs = zip(self, others, strict=True)
        return Walkers(*(torch.where(is_taken.view(-1, *[1] * (old.ndim - 1)), new, old) for old, new in pairs))


def joined(groups: list[Walkers]) -> Walkers:
    """Undo `Walkers.split`."""
    return groups[0] if len(groups) == 1 else Walkers(*map(torch.cat, zip(*groups, strict=True)))


class Hybrid:
    """Molecular dynamics in a real action S. A step costs one gradient and two real Fourier transforms."""

    def __init__(self, action_and_slope: ActionAndSlope, variables: Variables) -> None:
        self.action_and_slope = action_and_slope
        self.variables = variables
        self.fourier = Fourier(variables.lattice)
        self.chunk = max(CHUNK_VARIABLES // variables.size, 1)

    def walkers_at(self, configurations: Tensor) -> Walkers:
        """Return walkers on these configurations."""
        return joined([self._walkers(chunk, self.fourier.modes(chunk)) for chunk in configurations.split(self.chunk)])

    def walkers_with(self, modes: Tensor) -> Walkers:
        """Return walkers with these modes."""
        return self._walkers(self.fourier.fields(modes), modes)

    def sweep(self, walkers: Walkers, motion: Motion, random: np.random.Generator) -> tuple[Walkers, Tensor]:
        """Return the walkers after one trajectory and its accept step, and each one's ΔH. This is reversible."""
        count = len(walkers.action)
        usual = random.uniform(1 - JITTER, 1 + JITTER, count)
        short = SHORTEST ** random.random(count)
        factors = np.where(random.random(count) < SHORT_SHARE, short, usual)
        proposals, energy_change = self.propose(walkers, motion, motion.step * torch.from_numpy(factors), random)
        is_accepted = energy_change < torch.from_numpy(random.exponential(size=count))
        return walkers.where(is_accepted, proposals), energy_change

    def propose(
        self, walkers: Walkers, motion: Motion, step_sizes: Tensor, random: np.random.Generator
    ) -> tuple[Walkers, Tensor]:
        """Return the ends of trajectories with fresh momenta, and their ΔH. Each walker has its own size of step."""
        ends = []
        changes = []
        for group, sizes in zip(walkers.split(self.chunk), step_sizes.split(self.chunk), strict=True):
            end, _, change = self.trajectory(group, self.thermal_noise(len(sizes), motion, random), motion, sizes)
            ends.append(end)
            changes.append(change)
        return joined(ends), torch.cat(changes)

    def thermal_noise(self, count: int, motion: Motion, random: np.random.Generator) -> Tensor:
        """Return modes with the variances 1/M, as the velocities p/M have."""
        noise = torch.from_numpy(random.standard_normal((count, self.variables.size)))
        return self.fourier.modes(noise) * motion.mass.rsqrt()

    def trajectory(
        self, start: Walkers, velocity: Tensor, motion: Motion, step_sizes: Tensor
    ) -> tuple[Walkers, Tensor, Tensor]:
        """Return the walkers at the end, their velocities, and ΔH, which is infinite if the trajectory diverged."""
        step = step_sizes[:, None]
        frequency = (motion.spring / motion.mass).sqrt().clamp(min=1e-30)
        sine = torch.sin(frequency * step)
        # Complex factors, since torch would convert real ones at every use.
        cosine = torch.cos(frequency * step) + 0j
        advance = sine / frequency + 0j
        restoring = -sine * frequency + 0j
        kick = -step / motion.mass + 0j
        spring = motion.spring + 0j

        def kicked(velocity: Tensor, walkers: Walkers, share: float) -> Tensor:
            residual_slope = torch.addcmul(walkers.slope, spring, walkers.modes, value=-1)
            return torch.addcmul(velocity, kick, residual_slope, value=share)

        energy = start.action + self._kinetic_energy(velocity, motion)
        ceiling = energy + FAR_OUT + self.variables.size
        has_diverged = torch.zeros(len(energy), dtype=torch.bool)
        walkers = start
        for index in range(motion.steps):
            velocity = kicked(velocity, walkers, 1.0 if index else 0.5)
            modes = (cosine * walkers.modes).addcmul_(advance, velocity)
            velocity = (cosine * velocity).addcmul_(restoring, walkers.modes)
            moved = self.walkers_with(modes)
            is_lost = ~(moved.action.isfinite() & (moved.action < ceiling))
            if is_lost.any():
                self._refuse_nan_in_bulk(walkers, moved, ceiling)
                has_diverged |= is_lost
                moved = moved.where(is_lost, start)  # so that the action never sees an overflow
                velocity[is_lost] = 0
            walkers = moved
        velocity = kicked(velocity, walkers, 0.5)
        change = walkers.action + self._kinetic_energy(velocity, motion) - energy
        return walkers, velocity, change.masked_fill(has_diverged, math.inf)

    def _walkers(self, configurations: Tensor, modes: Tensor) -> Walkers:
        action, slope = self.action_and_slope(configurations)
        # The accept step corrects for any force, so where autograd finds none, zero will do.
        slope = slope.nan_to_num(0.0, 0.0, 0.0)
        return Walkers(configurations, modes, action.detach(), self.fourier.modes(slope.detach()))

    def _kinetic_energy(self, velocity: Tensor, motion: Motion) -> Tensor:
        return (products(velocity, velocity) * (motion.mass * self.fourier.counts)).sum(1) / 2

    def _refuse_nan_in_bulk(self, before: Walkers, after: Walkers, ceiling: Tensor) -> None:
        """To reject a NaN would silently cut its region out of the integral, unless that lies beyond the ceiling."""
        is_undefined = ~(after.action > -math.inf)
        inside = before.configurations[is_undefined]
        outside = after.configurations[is_undefined]
        ceiling = ceiling[is_undefined]
        for _ in range(BISECTIONS):
            if not len(inside):
                return
            middle = (inside + outside) / 2
            action, _ = self.action_and_slope(middle)
            is_defined = (action > -math.inf)[:, None]
            is_open = ~(action > ceiling)
            inside = torch.where(is_defined, middle, inside)[is_open]
            outside = torch.where(is_defined, outside, middle)[is_open]
            ceiling = ceiling[is_open]
        if len(inside):
            raise NotFiniteError("the weight of a proposed sample")

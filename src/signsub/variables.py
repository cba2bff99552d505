"""What lives on the lattice. Samplers, networks and checks ask this, and so assume no period.

A *configuration* gives each variable one number. A batch of them is a (batch, variable) tensor of doubles.
"""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.lattice import Lattice

Pair = tuple[Tensor, Tensor]


class Variables:
    """One sort of variable, on each place of a lattice."""

    stored_as: type = np.float32  # rounds by 1e-7, with no preferred sign
    least_error = 0.0  # that a result may quote, relative to the size of its terms
    is_continuous = True
    is_bounded = True  # whether their range is finite
    identification = "from one call to the next"  # words for what `identified` does
    advice = "draw no random numbers"  # how a user's function can stay the same under that

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.size = lattice.size

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        """Return configurations that are spread over the variables' range, with no regard to any action."""
        raise NotImplementedError

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return configurations for Markov chains to start from."""
        return self.draw(walkers, random)

    def propose(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Return a proposal for each variable, which is as likely as the way back."""
        raise NotImplementedError

    def grid(self, points: int) -> Tensor:
        """Return at most `points` equally likely values of one variable, whose mean stands for its integral."""
        raise NotImplementedError

    def values(self, configurations: Tensor) -> Tensor:
        """Return the numbers that the action takes."""
        return configurations

    def from_values(self, values: Tensor) -> Tensor:
        """Return the configurations that have these `values`."""
        return values

    def identified(self, values: Tensor, random: np.random.Generator) -> Tensor:
        """Return other values that stand for the same configurations, if there are any."""
        return values

    def symmetries(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return some maps of the values that keep the measure, each as a sign and a shift for each variable."""
        return [(np.ones(self.size), np.zeros(self.size))]

    def store(self, configurations: Tensor) -> np.ndarray:
        """Return configurations as an ensemble's file holds them."""
        return configurations.numpy().astype(self.stored_as)

    def restore(self, stored: np.ndarray) -> Tensor:
        """Return the configurations that `store` was given, up to its rounding."""
        return torch.tensor(stored, dtype=torch.float64)

    def moved(self, configurations: Tensor, steps: Tensor) -> Tensor:
        """Return the configurations after these steps. Only continuous variables have this, and the next two."""
        raise NotImplementedError

    def show(self, values: Tensor) -> Pair:
        """Return two smooth, bounded functions of each variable, as inputs for a network."""
        raise NotImplementedError

    def slopes(self, values: Tensor, shown: Pair) -> Pair:
        """Return the derivatives of what `show` gave for these values."""
        raise NotImplementedError

    def _subsets(self) -> list[np.ndarray]:
        """Return masks of no variable, of all, and of those of each class."""
        classes = np.arange(self.size) // self.lattice.volume
        subsets = [classes < 0, classes >= 0]
        if self.lattice.classes > 1:
            subsets += [classes == one for one in range(self.lattice.classes)]
        return subsets


class Angles(Variables):
    """Angles from −π to π, with the measure dA/2π."""

    identification = "when any angle grows by 2π"
    advice = "use cos and sin of the angles"

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        """Return uniform angles."""
        return torch.from_numpy(random.uniform(-math.pi, math.pi, (count, self.size)))

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return ordered and disordered walkers in turn: if they fail to mix, their disagreement shows it."""
        spread = np.where(np.arange(walkers) % 2, math.pi, 0.1)[:, None]
        return torch.from_numpy(spread * random.uniform(-1, 1, (walkers, self.size)))

    def propose(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Take steps of many sizes, so that nothing needs tuning."""
        directions = random.uniform(-math.pi, math.pi, configurations.shape)
        sizes = 16 ** -(random.random(configurations.shape) ** 3)
        return self.moved(configurations, torch.from_numpy(directions * sizes))

    def grid(self, points: int) -> Tensor:
        """Return equally spaced angles. For a smooth function, the mean over them converges exponentially."""
        return torch.arange(points, dtype=torch.float64) * (2 * math.pi / points)

    def identified(self, values: Tensor, random: np.random.Generator) -> Tensor:
        """Add one or two whole turns to each angle."""
        turns = torch.from_numpy(random.integers(1, 3, values.shape)).double()
        return values + 2 * math.pi * turns

    def symmetries(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Negate and turn by π: no angle, all angles, or those of one class. Turn those on the odd sites too."""
        subsets = self._subsets()
        on_odd_sites = np.tile(self.lattice.coordinates.sum(1) % 2, self.lattice.classes)
        signs = [np.where(subset, -1.0, 1.0) for subset in subsets]
        shifts = [math.pi * subset for subset in (*subsets, on_odd_sites)]
        return [(sign, shift) for shift in shifts for sign in signs]

    def moved(self, configurations: Tensor, steps: Tensor) -> Tensor:
        """Wrap the sum back into the range."""
        return torch.remainder(configurations + steps + math.pi, 2 * math.pi) - math.pi

    def show(self, values: Tensor) -> Pair:
        """Return cos A and sin A."""
        return values.cos(), values.sin()

    def slopes(self, values: Tensor, shown: Pair) -> Pair:
        """Return −sin A and cos A."""
        cos, sin = shown
        return -sin, cos


class RealNumbers(Variables):
    """Real numbers, with the measure dφ. Nothing bounds them but the action, so their size is only a guess."""

    is_bounded = False
    # A subtraction can take out nearly all noise here, and what is left may be the rounding of the stored samples.
    least_error = float(np.finfo(np.float32).eps)

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        """Return normal numbers."""
        return torch.from_numpy(random.normal(size=(count, self.size)))

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return ordered and disordered walkers in turn. An ordered one has about one value for each class."""
        is_ordered = (np.arange(walkers) % 2 == 0)[:, None]
        constants = random.normal(size=(walkers, self.lattice.classes)).repeat(self.lattice.volume, 1)
        noise = random.normal(size=(walkers, self.size))
        return torch.from_numpy(np.where(is_ordered, constants + 0.1 * noise, noise))

    def propose(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Take steps of many sizes. A quarter of them also change the sign, which leads across a double well."""
        sizes = 3 * 100 ** -(random.random(configurations.shape) ** 2)
        steps = sizes * random.normal(size=configurations.shape)
        signs = np.where(random.random(configurations.shape) < 0.25, -1.0, 1.0)
        return configurations * torch.from_numpy(signs) + torch.from_numpy(steps)

    def symmetries(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Negate no variable, all of them, or those of one class."""
        return [(np.where(subset, -1.0, 1.0), np.zeros(self.size)) for subset in self._subsets()]

    def moved(self, configurations: Tensor, steps: Tensor) -> Tensor:
        """Return the sum."""
        return configurations + steps


class TwoValues(Variables):
    """Variables with two values each. A configuration holds each variable's *state*, which is 0 or 1.

    `table` holds the values of the two states: as (2,) if all variables share them, or else as (variable, 2).
    `chances` holds each variable's chance of state 1, before the action has its say.
    """

    stored_as: type = np.uint8
    is_continuous = False

    def __init__(self, lattice: Lattice, table: np.ndarray, chances: np.ndarray | None = None) -> None:
        super().__init__(lattice)
        self.table = torch.from_numpy(table)
        self.chances = np.full(self.size, 0.5) if chances is None else chances

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        """Return states that are drawn by their chances."""
        return torch.from_numpy(random.random((count, self.size)) < self.chances).double()

    def propose(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Toss a coin for each state."""
        return torch.from_numpy(random.integers(2, size=configurations.shape)).double()

    def grid(self, points: int) -> Tensor:
        """Return the two states."""
        return torch.tensor([0.0, 1.0], dtype=torch.float64)

    def values(self, configurations: Tensor) -> Tensor:
        """Look up each state's value."""
        return torch.where(configurations > 0.5, self.table[..., 1], self.table[..., 0])

    def from_values(self, values: Tensor) -> Tensor:
        """Return the state whose value is the nearer one. State 1 has the larger."""
        return (values > self.table.mean(-1)).double()

    def symmetries(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Add the exchange of the two values, if they are opposite and equally likely."""
        maps = super().symmetries()
        if not self.table.sum(-1).any() and (self.chances == 0.5).all():
            maps.append((-np.ones(self.size), np.zeros(self.size)))
        return maps

    @staticmethod
    def as_bytes(configurations: Tensor) -> np.ndarray:
        """Return a copy of the states in the form that compiled code takes."""
        return (configurations > 0.5).contiguous().numpy().view(np.uint8)

"""A search for jumps of a weight e^{−S}, and of functions that multiply it, along straight paths.

On nine equally spaced points of a short *stretch*, the eighth difference of a smooth function is next to zero. If it is
not, the stretch is halved. A jump is what stays however short the stretch becomes.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import comb
from torch import Tensor

from signsub.variables import Variables

PATHS = 4
PATH_LENGTH = 4  # in the range of a variable's random values: up to two turns of an angle
FIRST_STRETCHES = 32  # of each path
SHORTEST_STRETCH = 1e-9  # of a path
HALVED_AT_ONCE = 4
MOST_ROUNDS = 80  # of halving; a jump takes 25, and the limit bounds the time that a rough function takes
TOLERANCE = 1e-4  # relative to a function's usual size
ROUNDING = 1e-6
POINTS_AT_ONCE = 96

_POINTS = np.linspace(0, 1, 9)
_EIGHTH_DIFFERENCE = comb(8, np.arange(9)) * (-1) ** np.arange(9)

WEIGHT = "weight"
Integrands = Callable[[Tensor], tuple[Tensor, dict[str, Tensor]]]
"""Gives S and some named functions, each of shape (batch,), for a batch of configurations."""


class _Stretch(NamedTuple):
    path: int
    start: float
    length: float

    def halves(self) -> list["_Stretch"]:
        half = self.length / 2
        return [_Stretch(self.path, start, half) for start in (self.start, self.start + half)]


def find_jump(integrands: Integrands, variables: Variables) -> str | None:
    """Return `WEIGHT` if e^{−S} jumps, or else the name of a function that jumps; None if no jump is found."""
    paths = _Paths(integrands, variables)
    length = 1 / FIRST_STRETCHES
    stretches = [_Stretch(path, index * length, length) for path in range(PATHS) for index in range(FIRST_STRETCHES)]
    suspects: list[tuple[float, _Stretch]] = []
    for _ in range(MOST_ROUNDS):
        roughness = paths.roughness(stretches)
        for index, stretch in enumerate(stretches):
            rough = {name: values[index] for name, values in roughness.items() if values[index] > 1}
            if rough and stretch.length < SHORTEST_STRETCH:
                return next(iter(rough))
            if rough:
                # Only a jump's roughness grows without end when taken per length, so it soon comes first.
                heapq.heappush(suspects, (-max(rough.values()) / stretch.length, stretch))
        if not suspects:
            break
        worst = [heapq.heappop(suspects)[1] for _ in range(min(HALVED_AT_ONCE, len(suspects)))]
        stretches = [half for stretch in worst for half in stretch.halves()]
    return None


class _Paths:
    """Straight paths from ordered and from disordered configurations."""

    def __init__(self, integrands: Integrands, variables: Variables) -> None:
        random = np.random.default_rng(0)
        self.integrands = integrands
        self.origins = variables.start(PATHS, random)
        # Each variable moves at a rate of its own, or their differences and plaquettes would stand still.
        self.distances = PATH_LENGTH * variables.draw(PATHS, random)
        self.tolerances: dict[str, float] = {}

    def roughness(self, stretches: list[_Stretch]) -> dict[str, np.ndarray]:
        """Return the eighth difference of the weight and of each function on each stretch, over its tolerance.

        Each has two forms, and is smooth if either is. S and the functions have poles where the weight is zero, and
        their products with the weight have none. But on a large lattice the weight varies much faster than S.
        """
        action, functions = self._along(stretches)
        with np.errstate(all="ignore"):
            weight = np.exp(np.median(action.real, axis=1, keepdims=True) - action)
            phase = np.unwrap(action.imag)  # a logarithm in S may jump by whole turns
            of_action = (action.real + 1j * phase) @ _EIGHTH_DIFFERENCE
            roughness = {WEIGHT: np.fmin(abs(of_action), abs(weight @ _EIGHTH_DIFFERENCE)) / TOLERANCE}
            for name, values in functions.items():
                tolerance = self.tolerances.setdefault(name, TOLERANCE * np.median(abs(values)) + ROUNDING)
                alone = abs(values @ _EIGHTH_DIFFERENCE)
                weighted = abs((values * weight) @ _EIGHTH_DIFFERENCE)
                roughness[name] = np.fmin(alone, weighted) / tolerance
        return roughness

    def _along(self, stretches: list[_Stretch]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return S and the functions, as (stretch, point)."""
        paths, starts, lengths = map(np.array, zip(*stretches, strict=True))
        places = torch.from_numpy(starts[:, None] + lengths[:, None] * _POINTS)
        points = self.origins[paths, None] + places[..., None] * self.distances[paths, None]
        actions, functions = zip(*map(self.integrands, points.flatten(0, 1).split(POINTS_AT_ONCE)), strict=True)

        def joined(parts: list[Tensor]) -> np.ndarray:
            return torch.cat(parts).detach().numpy().reshape(places.shape)

        by_name = {name: joined([part[name] for part in functions]) for name in functions[0]}
        return joined(list(actions)), by_name

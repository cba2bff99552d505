"""A search for jumps of a weight e^{−S}, and of functions that multiply it, along straight paths.

On nine equally spaced points of a short *stretch*, the eighth difference of a smooth function is next to zero. If it is
not, the stretch is halved. A jump is what stays however short the stretch becomes.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import comb
from torch import Tensor

from signsub.sampling.metropolis import Metropolis
from signsub.sampling.stream import after_sweeps
from signsub.variables import Variables

LONG_PATHS = 4
LONG_PATH = 4  # in the range of a variable's random values: up to two turns of an angle
STRETCHES_A_LONG_PATH = 32
SAMPLES = 16  # of the weight; a short path leads from each to the next
STRETCHES_A_SHORT_PATH = 4
SAMPLING_STEPS = 400  # each changes one variable

HALVINGS = 25
HALVED_AT_ONCE = 4
MOST_ROUNDS = 80  # of halving; this bounds the time that a rough function takes
TOLERANCE = 1e-4  # relative to a function's usual size
ROUNDING = 1e-6
ACTION_ROUNDING = 1e-10  # relative to S; it shows in the density too, which is a difference of actions
STRETCHES_AT_ONCE = 10  # bounds the memory

# On a large lattice some variable meets a jump on any stretch. So fewer are needed, which bounds the time.
MOST_VARIABLES_A_ROUND = 2**19  # summed over the stretches
LEAST_STRETCHES = 12
LARGE_SIZE = 2**14  # above this many variables, stretches are halved, and points taken, one at a time

_POINTS = torch.linspace(0, 1, 9, dtype=torch.float64)
_EIGHTH_DIFFERENCE = comb(8, np.arange(9)) * (-1) ** np.arange(9)

WEIGHT = "weight"
Action = Callable[[Tensor], Tensor]
Functions = Callable[[Tensor], dict[str, Tensor]]
"""Gives some named functions, each of shape (batch,), for a batch of configurations."""


class _Stretch(NamedTuple):
    """From `start` to `start + step`. Its weights count in units of e^{−usual_action}, which its halves inherit."""

    start: Tensor
    step: Tensor
    halvings: int = 0
    usual_action: float | None = None

    def halves(self) -> list["_Stretch"]:
        first = self._replace(step=self.step / 2, halvings=self.halvings + 1)
        return [first, first._replace(start=self.start + first.step)]


@torch.no_grad()
def find_jump(action: Action, functions: Functions, variables: Variables) -> str | None:
    """Return `WEIGHT` if e^{−S} jumps, or else the name of a function that jumps; None if no jump is found."""
    stretches = _first_stretches(action, variables)
    halved_at_once = 1 if variables.size > LARGE_SIZE else HALVED_AT_ONCE
    sizes: dict[str, float] = {}
    suspects: list[tuple[float, int, _Stretch]] = []
    tie_breaker = count()
    for _ in range(MOST_ROUNDS):
        actions, values = _along(stretches, action, functions)
        sizes = sizes or {name: np.nanmedian(abs(array)) for name, array in values.items()}
        for index, stretch in enumerate(stretches):
            if stretch.usual_action is None:
                stretch = stretch._replace(usual_action=np.median(actions[index].real))
            rough = _roughness(stretch, actions[index], {name: array[index] for name, array in values.items()}, sizes)
            if rough and stretch.halvings == HALVINGS:
                return next(iter(rough))
            if rough:
                # Only a jump's roughness grows without end when taken per length, so it soon comes first.
                per_length = max(rough.values()) * 2**stretch.halvings
                heapq.heappush(suspects, (-per_length, next(tie_breaker), stretch))
        if not suspects:
            break
        worst = [heapq.heappop(suspects)[-1] for _ in range(min(halved_at_once, len(suspects)))]
        stretches = [half for stretch in worst for half in stretch.halves()]
    return None


def _first_stretches(action: Action, variables: Variables) -> list[_Stretch]:
    """Return the stretches of some long paths through all configurations, and of short ones through typical ones."""
    random = np.random.default_rng(0)
    origins = variables.start(LONG_PATHS, random)
    # Each variable moves at a rate of its own, or their differences and plaquettes would stand still.
    distances = LONG_PATH * variables.draw(LONG_PATHS, random)
    stretches = _cut(origins, distances, STRETCHES_A_LONG_PATH)
    # Only when all move together, from an ordered start, do their phases add up.
    together = torch.full_like(origins[:1], distances.abs().max().item())
    stretches += _cut(origins[:1], together, STRETCHES_A_LONG_PATH)

    def log_weight(configurations: Tensor) -> Tensor:
        return torch.nan_to_num(-action(configurations).real, nan=-math.inf, posinf=-math.inf)

    samples = variables.start(SAMPLES, random)
    if sweeps := SAMPLING_STEPS // variables.size:
        samples = after_sweeps(Metropolis(log_weight, variables).walk(samples, random), sweeps)
    stretches += _cut(samples, variables.moved(samples.roll(1, 0), -samples), STRETCHES_A_SHORT_PATH)
    affordable = max(MOST_VARIABLES_A_ROUND // variables.size, LEAST_STRETCHES)
    return stretches[:: math.ceil(len(stretches) / affordable)]


def _cut(origins: Tensor, distances: Tensor, pieces: int) -> list[_Stretch]:
    paths = zip(origins, distances / pieces, strict=True)
    return [_Stretch(origin + index * step, step) for origin, step in paths for index in range(pieces)]


def _along(stretches: list[_Stretch], action: Action, functions: Functions) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return S and the functions, as (stretch, point)."""
    points = torch.cat([stretch.start + _POINTS[:, None] * stretch.step for stretch in stretches])
    batches = points.split(1 if points.shape[1] > LARGE_SIZE else STRETCHES_AT_ONCE * len(_POINTS))
    actions = [action(batch) for batch in batches]
    values = [functions(batch) for batch in batches]

    def joined(parts: list[Tensor]) -> np.ndarray:
        return torch.cat(parts).numpy().reshape(len(stretches), -1)

    return joined(actions), {name: joined([part[name] for part in values]) for name in values[0]}


@np.errstate(all="ignore")
def _roughness(
    stretch: _Stretch, action: np.ndarray, functions: dict[str, np.ndarray], sizes: dict[str, float]
) -> dict[str, float]:
    """Return the eighth difference over its tolerance, for those of the weight and the functions where that exceeds 1.

    Each has two forms, and is smooth if either is. S and the functions have poles where the weight is zero, and their
    products with the weight have none. But on a large lattice the weight varies much faster than S.
    """

    def eighth_difference(values: np.ndarray) -> float:
        return abs(values @ _EIGHTH_DIFFERENCE)

    weight = np.exp(stretch.usual_action - action)
    of_phase = eighth_difference(np.unwrap(action.imag))  # a logarithm in S may jump by whole turns
    # On a large lattice Im S turns too fast to be unwrapped. But a quartic one has no fifth difference, up to turns.
    of_fast_phase = abs(np.angle(np.exp(1j * np.diff(action.imag, 5)))).max()
    of_action = np.hypot(eighth_difference(action.real), min(of_phase, of_fast_phase))
    action_rounding = ACTION_ROUNDING * abs(action).min()
    roughness = {WEIGHT: np.fmin(of_action / (TOLERANCE + action_rounding), eighth_difference(weight) / TOLERANCE)}
    for name, values in functions.items():
        size = max(sizes[name], abs(values).min())
        smoother = np.fmin(eighth_difference(values), eighth_difference(values * weight))
        roughness[name] = smoother / (TOLERANCE * size + ROUNDING + action_rounding)
    return {name: value for name, value in roughness.items() if value > 1}

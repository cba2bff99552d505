"""Series that tell whether a user's samples follow the model's |e^{−S}|, and if not, what may be wrong.

Sweeps of our own sampler leave samples of that weight as they are, on average. So the change of any function f has the
mean zero. If the samples follow S + δ f instead, its mean is δ times half its variance. That makes f the sharpest
test for such a mistake, and gives δ. The *suspects* f are the action itself, and its change with each parameter.

Reordering the axes keeps the measure. So it cannot lower the mean action, unless the samples follow another one.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from numbers import Real

import numpy as np
import torch
from torch import Tensor

from signsub.blocks import WALKERS
from signsub.errors import NotFiniteError
from signsub.models.base import Model, with_changes
from signsub.options.values import EXTENT_KEYS
from signsub.series_names import DRIFT, MOVED, REORDERED, RESPONSE, WHOLE_ACTION
from signsub.stages.build import build_weight
from signsub.stored.source import LATTICE_AXES
from signsub.weights.base import Weight

REAL_PLANE = {"kind": "real"}
STEP = 0.1  # of a parameter: relative, unless it is zero
LEAST_MOVED = 0.25  # of the samples; a sampler that leaves them where they are tests nothing
CHUNK_VARIABLES = 2**16
MOST_VARIABLES = 2**24  # over all samples that are tried


@dataclasses.dataclass(frozen=True)
class Effort:
    """At most so many samples are tried, with so many looks at each, which lie so many sweeps apart."""

    samples: int
    looks: int
    sweeps: int


# A weak coupling of real fields barely shows, but their action is cheap. Any other may hold a determinant.
ON_REAL_FIELDS = Effort(samples=16_384, looks=8, sweeps=1)
ON_OTHERS = Effort(samples=2048, looks=1, sweeps=3)


class ActionCheck:
    """The test of one model's samples."""

    def __init__(self, model: Model, seed: int) -> None:
        self.bare: Weight = build_weight(model, REAL_PLANE)
        self.effort = ON_OTHERS if model.field_variables.is_bounded else ON_REAL_FIELDS
        self.most_samples = min(self.effort.samples, max(MOST_VARIABLES // model.size, 4 * WALKERS))
        self.sampler = self.bare.sampler()
        probes = self.sampler.start(WALKERS, np.random.default_rng(seed))[:2]  # which also tunes it
        self.suspects = dict(self._suspects(probes))
        self.reorderings = _reorderings(model.shape)

    def __call__(self, stored: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
        """Return the series of some (sample, variable) samples."""
        configurations = self.bare.variables.restore(stored)
        rows = max(CHUNK_VARIABLES // configurations.shape[1], WALKERS)
        chunks = [self._series(chunk, random) for chunk in configurations.split(rows)]
        return {name: torch.cat([chunk[name] for chunk in chunks]).numpy() for name in chunks[0]}

    def _series(self, samples: Tensor, random: np.random.Generator) -> dict[str, Tensor]:
        before = self._functions(samples)
        if not before[0].isfinite().all():
            raise NotFiniteError("the action of one of the ensemble's samples")
        series = {}
        for name, order in self.reorderings.items():
            series[REORDERED + name] = -self.bare.log_modulus(samples[:, order]) - before[0]

        sweeps = self.effort.sweeps
        changes = []
        for moved in islice(self.sampler.walk(samples, random), sweeps - 1, self.effort.looks * sweeps, sweeps):
            changes.append(self._functions(moved) - before)
        series[MOVED] = _has_moved(samples, moved) - LEAST_MOVED
        for name, change in zip([WHOLE_ACTION, *self.suspects], torch.stack(changes, 1), strict=True):
            series[DRIFT + name] = change.mean(0)
            series[RESPONSE + name] = change.square().mean(0) / 2
        return series

    def _functions(self, samples: Tensor) -> Tensor:
        """Return Re S, and then its slope in each suspected parameter."""
        action = -self.bare.log_modulus(samples)
        return torch.stack([action, *(slope(samples, action) for slope in self.suspects.values())])

    def _suspects(self, probes: Tensor) -> Iterator[tuple[str, Callable[[Tensor, Tensor], Tensor]]]:
        """Yield the slope of Re S in each number among the model's fields that can be changed, and that matters."""
        model = self.bare.model
        action = -self.bare.log_modulus(probes)
        for field in dataclasses.fields(model):  # type: ignore[arg-type]
            value = getattr(model, field.name)
            is_extent = field.name in (*EXTENT_KEYS, *model.extent_fields)
            if is_extent or not isinstance(value, Real) or isinstance(value, bool):
                continue
            small = STEP * abs(float(value)) or STEP
            for step in (1, -1) if field.type in (int, "int") else (small, -small):
                with suppress(Exception):  # the model, which may be a user's, need not take that value
                    slope = _slope(with_changes(model, **{field.name: value + step}), step)
                    if 0 < slope(probes, action).abs().max() < math.inf:
                        yield field.name, slope
                    break


def _slope(changed: Model, step: float) -> Callable[[Tensor, Tensor], Tensor]:
    weight = build_weight(changed, REAL_PLANE)
    return lambda samples, action: (-weight.log_modulus(samples) - action) / step


def _has_moved(before: Tensor, after: Tensor) -> Tensor:
    """Angles may be rounded afresh even by a sweep that is refused."""
    return ((after - before).abs().amax(1) > 1e-6 * before.abs().amax(1)).double()


def _reorderings(shape: tuple[int, ...]) -> dict[str, Tensor]:
    """Return the orders of the variables that a mix-up of the axes would give, by the words for it."""
    components, *extents = shape
    places = torch.arange(math.prod(shape)).view(shape)
    orders = {"the components reversed": places.flip(0)} if components > 1 else {}
    for axis in range(1, min(len(extents), len(LATTICE_AXES))):
        if extents[axis] != extents[0]:
            continue
        words = f"the axes t and {LATTICE_AXES[axis]} swapped"
        orders[words] = places.transpose(1, 1 + axis)
        if components == len(extents):  # they may be links
            exchanged = list(range(components))
            exchanged[0], exchanged[axis] = axis, 0
            orders[f"{words}, and their components too"] = orders[words][exchanged]
    return {words: order.flatten() for words, order in orders.items()}

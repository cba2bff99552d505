"""Axes of the grid: a list or a range in place of a value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Generic, TypeVar

from signsub.options import limits, values
from signsub.options.base import Options
from signsub.options.problems import Problem, as_mapping, refuse_unknown, under

RANGE_KEYS = ("from", "to", "step")
LEADING_KEYS = ("lattice", "nt", "nx")

T = TypeVar("T", bound=Options)


@dataclass(frozen=True)
class Sweep(Generic[T]):
    """Every combination of a section's values, and the keys that are axes."""

    combinations: list[T]
    axes: tuple[str, ...]

    def resolved(self) -> dict[str, Any]:
        """Return each key's canonical value, or the list of them for an axis."""
        first = self.combinations[0].model_dump(mode="json")
        return first | {key: [_plain(value) for value in self.distinct(key)] for key in self.axes}

    def distinct(self, key: str) -> list[Any]:
        """Return the values that a key takes, in the order given."""
        return list(dict.fromkeys(getattr(options, key) for options in self.combinations))


def read_sweep(cls: type[T], given: Mapping[str, Any], siblings: tuple[str, ...] = ()) -> Sweep[T]:
    """Check every combination of the given values against `cls`, leaving the `siblings` keys to the caller."""
    axes = {}
    # A fixed order of the axes keeps the order of the rows independent of that of the keys in the file.
    for key, value in sorted(given.items(), key=lambda item: (item[0] not in LEADING_KEYS, item[0] == "mu", item[0])):
        known = key in cls.model_fields or cls.model_config["extra"] == "allow"
        if known and key not in siblings and _is_axis(key, value):
            with under(key):
                axes[key] = axis_values(value)
    check_size(math.prod(map(len, axes.values())))
    rows = (dict(zip(axes, row, strict=True)) for row in product(*axes.values()))
    sweep = Sweep([cls.read({**given, **row}, siblings) for row in rows], tuple(axes))
    for key, listed in axes.items():
        if len(sweep.distinct(key)) < len(listed):
            raise Problem("the same value is listed twice", key)
    return sweep


def axis_values(value: Any) -> list[Any]:
    """Return the values of a list, or of a range {from, to, step}."""
    if isinstance(value, Mapping):
        return _range(as_mapping(value))
    if not value:
        raise Problem("the list is empty; give at least one value")
    return list(value)


def check_size(points: int) -> None:
    """Refuse a grid past the limit."""
    if points > limits.POINTS:
        raise Problem(f"the grid is over the limit of {limits.POINTS:,} points in one config")


def _is_axis(key: str, value: Any) -> bool:
    if key == "coefficients":  # one value is itself a list
        return isinstance(value, list) and all(isinstance(item, list) or item is None for item in value)
    return key != "warm_start" and isinstance(value, list | Mapping)


def _range(given: dict[str, Any]) -> list[Any]:
    """Count in decimal arithmetic, so that 0.1 + 0.2 is the 0.3 that a list would hold."""
    refuse_unknown(given, RANGE_KEYS)
    bounds = []
    for key in RANGE_KEYS:
        with under(key):
            bounds.append(values.decimal(given.get(key)))
    start, stop, step = bounds
    if step == 0 or (stop - start) / step < 0:
        raise Problem(f"steps of {step} never lead from {start} to {stop}", "step")
    count = int((stop - start) / step) + 1
    check_size(count)
    return [start + index * step for index in range(count)]


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value

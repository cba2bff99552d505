"""Axes of the grid: a list or a range in place of a value."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Generic, TypeVar

from signsub.options import limits, values
from signsub.options.base import Options
from signsub.options.problems import Problem, as_mapping, pairing_advice, refuse_unknown, under

RANGE_KEYS = ("from", "to", "step")
LEADING_KEYS = ("lattice", "nt", "nx")

T = TypeVar("T", bound=Options)
_Places = dict[str, int]  # a combination, by its place on each axis


@dataclass(frozen=True)
class Sweep(Generic[T]):
    """Every combination of a section's values, and the keys that are axes."""

    combinations: list[T]
    axes: tuple[str, ...]

    def resolved(self) -> dict[str, Any]:
        """Return each key's canonical value, or the list of them for an axis."""
        first = self.combinations[0].model_dump(mode="json")
        return first | {key: self.distinct(key) for key in self.axes}

    def distinct(self, key: str) -> list[Any]:
        """Return the values that a key takes, as plain data, in the order given."""
        one_for_each = {getattr(options, key): options for options in self.combinations}
        return [options.model_dump(mode="json", include={key})[key] for options in one_for_each.values()]


def read_sweep(cls: type[T], given: Mapping[str, Any], siblings: tuple[str, ...] = ()) -> Sweep[T]:
    """Check every combination of the given values against `cls`, leaving the `siblings` keys to the caller."""
    axes = {}
    # A fixed order of the axes keeps the order of the rows independent of that of the keys in the file.
    for key, value in sorted(given.items(), key=lambda item: (item[0] not in LEADING_KEYS, item[0] == "mu", item[0])):
        known = key in cls.model_fields or cls.model_config["extra"] == "allow"
        with under(key):
            if known and key not in siblings and _is_axis(cls, key, value):
                axes[key] = axis_values(value)
    check_size(math.prod(map(len, axes.values())))

    def read(places: _Places) -> T:
        row = {key: axes[key][place] for key, place in places.items()}
        return cls.read({**given, **row}, siblings)

    checked = []
    for indices in product(*(range(len(listed)) for listed in axes.values())):
        places = dict(zip(axes, indices, strict=True))
        try:
            checked.append(read(places))
        except Problem as problem:
            raise Problem(problem.reason + _how_to_pair(axes, places, read), *problem.keys) from None
    sweep = Sweep(checked, tuple(axes))
    for key, listed in axes.items():
        if len(sweep.distinct(key)) < len(listed):
            raise Problem("the same value is listed twice. A list is an axis, with one row for each value", key)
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


def _how_to_pair(axes: dict[str, list[Any]], refused: _Places, read: Callable[[_Places], Options]) -> str:
    """Return advice if a combination is refused only because it crosses lists that seem meant to go side by side."""

    def fits(keys: tuple[str, ...], place: int) -> bool:
        try:
            read(refused | dict.fromkeys(keys, place))
        except Problem:
            return False
        return True

    def entry(keys: tuple[str, ...], place: int) -> str:
        pairs = ", ".join(f"{key}: {_written(axes[key][place])}" for key in keys)
        return f"{pairs}, …"

    for keys in (*combinations(sorted(axes), 2), *combinations(sorted(axes), 3)):
        have_one_length = len({len(axes[key]) for key in keys}) == 1
        if have_one_length and all(fits(keys, refused[key]) for key in keys):
            crossed = " with ".join(f"{key} = {_written(axes[key][refused[key]])}" for key in keys)
            advice = pairing_advice(entry(keys, 0), entry(keys, 1))
            return f". Lists are axes, so each value meets all the others, here {crossed}. {advice}"
    return ""


def _written(value: Any) -> str:
    """Return a value much as it stands in the file."""
    text = str(value).replace("'", "")
    return text if len(text) <= 40 else "…"


def _is_axis(cls: type[Options], key: str, value: Any) -> bool:
    if key == "coefficients":  # one value is itself a list
        return isinstance(value, list) and all(isinstance(item, list) or item is None for item in value)
    return key != "warm_start" and cls.is_axis(key, value)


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

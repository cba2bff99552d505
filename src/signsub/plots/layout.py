"""What a study's figure shows: the `figure` entry of the config, completed from the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from signsub.errors import ConfigError
from signsub.publish.columns import distinguishing, has_values, own_observables
from signsub.publish.paper import MASSES

HISTOGRAM = "histogram"
PHASES = ("phase", "phase_from_z")
WIDE_RANGE = 100


@dataclass(frozen=True)
class Layout:
    """The column along the x axis, one column for each panel, the columns on a log scale, and a title."""

    x: str
    y: tuple[str, ...]
    log: frozenset[str]
    title: str | None


def choose_layout(study: str, table: pd.DataFrame, entry: Mapping[str, Any], has_bins: bool) -> Layout:
    """Return the layout that the entry asks for, with what it leaves open inferred."""
    x = entry.get("x") or _busiest_axis(table)
    y = _names(entry.get("y")) or (*_default_panels(table, x, has_bins), *own_observables(table))
    _require(study, "x", (x,), list(table))
    numeric = [column for column in table if pd.api.types.is_numeric_dtype(table[column])]
    _require(study, "y", y, numeric)
    log = _names(entry["log"]) if "log" in entry else _default_logs(table, x, y)
    _require(study, "log", log, list(table))
    if set(log) & set(PHASES):
        log += PHASES  # one quantity, one scale
    return Layout(x, y + (HISTOGRAM,) * has_bins, frozenset(log), entry.get("title"))


def _names(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value or ())


def _require(study: str, key: str, names: tuple[str, ...], choices: list[str]) -> None:
    for name in names:
        if name not in choices:
            raise ConfigError(f"studies.{study}.figure.{key}: cannot draw {name!r}. Choose from {', '.join(choices)}.")


def _busiest_axis(table: pd.DataFrame) -> str:
    """Return the axis with the most values (μ on a tie), or `method` if there is no axis."""
    axes = distinguishing(table)
    x = max(axes, key=lambda column: (table[column].nunique(), column == "mu"), default="method")
    if x == "lattice" and any(has_values(table, mass) for mass in MASSES) and table["nx"].nunique() > 1:
        return "nx"
    return x


def _default_panels(table: pd.DataFrame, x: str, has_bins: bool) -> tuple[str, ...]:
    if any(mass in table for mass in MASSES):
        return tuple(mass for mass in MASSES if mass in table)
    if has_bins:
        return () if len(table) == 1 else ("phase",)
    return ("phase", "density") if x == "mu" and has_values(table, "density") else ("phase",)


def _default_logs(table: pd.DataFrame, x: str, y: tuple[str, ...]) -> tuple[str, ...]:
    """Return the phases and errors that span so wide a range that a linear axis would hide the small ones."""
    if x == "method":
        return ()
    return tuple(column for column in y if column.startswith(("phase", "density_err")) and _is_wide(table[column]))


def _is_wide(values: pd.Series) -> bool:
    positive = values[values > 0]
    return bool(positive.max() > WIDE_RANGE * positive.min())

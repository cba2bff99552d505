"""What a study's figure shows: the `figure` entry of the config, completed from the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from signsub.config.columns import IMAGINARY_ENDING, imaginary
from signsub.errors import ConfigError
from signsub.publish.columns import distinguishing, has_values, observables, own_observables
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
    y = _names(entry.get("y"), table) or _with_imaginary_parts(table, _default_panels(table, x, has_bins))
    _require(study, "x", (x,), list(table))
    numeric = [column for column in table if pd.api.types.is_numeric_dtype(table[column])]
    _require(study, "y", y, numeric)
    log = _names(entry["log"], table) if "log" in entry else _default_logs(table, x, y)
    _require(study, "log", log, list(table))
    if set(log) & set(PHASES):
        log += PHASES  # one quantity, one scale
    return Layout(x, y + (HISTOGRAM,) * has_bins, frozenset(log), entry.get("title"))


def _names(value: Any, table: pd.DataFrame) -> tuple[str, ...]:
    """Return the columns that are asked for, less the imaginary parts of results that came out real."""
    names = (value,) if isinstance(value, str) else tuple(value or ())
    return tuple(name for name in names if name in table or name.replace(IMAGINARY_ENDING, "") not in table)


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


def _default_panels(table: pd.DataFrame, x: str, has_bins: bool) -> list[str]:
    if any(mass in table for mass in MASSES):
        usual = [mass for mass in MASSES if mass in table]
    elif has_bins:
        usual = [] if len(table) == 1 else ["phase"]
    else:
        usual = ["phase", "density"] if x == "mu" and has_values(table, "density") else ["phase"]
    imaginary_parts = [imaginary(name) for name in observables(table)]
    return usual + [name for name in own_observables(table) if name not in imaginary_parts]


def _with_imaginary_parts(table: pd.DataFrame, columns: list[str]) -> tuple[str, ...]:
    """Add the imaginary parts. Complex results come first, so that the two parts of each share a row of panels."""
    complex_ones = [name for name in columns if imaginary(name) in observables(table)]
    pairs = [part for name in complex_ones for part in (name, imaginary(name))]
    return (*pairs, *(name for name in columns if name not in complex_ones))


def _default_logs(table: pd.DataFrame, x: str, y: tuple[str, ...]) -> tuple[str, ...]:
    """Return the phases and errors that span so wide a range that a linear axis would hide the small ones."""
    if x == "method":
        return ()
    return tuple(column for column in y if column.startswith(("phase", "density_err")) and _is_wide(table[column]))


def _is_wide(values: pd.Series) -> bool:
    positive = values[values > 0]
    return bool(positive.max() > WIDE_RANGE * positive.min())

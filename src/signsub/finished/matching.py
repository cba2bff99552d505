"""Whether a table's cell holds a value, however a config or Python may spell that value."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from signsub.errors import ConfigError
from signsub.graphs import graph_name
from signsub.options import values
from signsub.options.problems import Problem
from signsub.publish.columns import canonical


def matching_rows(table: pd.DataFrame, wanted: dict[str, Any]) -> list[int]:
    """Return the places of the rows that have these values in these columns."""
    matches = pd.Series(True, table.index)
    for column, value in wanted.items():
        matches &= _matches(table, column, value)
    return np.flatnonzero(matches).tolist()


def _matches(table: pd.DataFrame, column: str, value: Any) -> pd.Series:
    cells = table[column]
    if value is None:
        return cells.isna() | (cells == "none")
    if pd.api.types.is_scalar(value) and (cells == value).any():  # never let a near neighbour join an exact match
        return cells == value
    readings = _readings(column, value)
    return cells.map(lambda cell: pd.notna(cell) and _as_cell(column, cell) in readings).astype(bool)


def _readings(column: str, value: Any) -> list[tuple[str, ...]]:
    """Return the cells that the config's readers make of a value."""
    if isinstance(value, Mapping):  # a table shows such a graph by its name, if it has one
        value = value.get("name", value.get("bonds"))
    value = _without_arrays(value)
    readers = [values.label] if column == "method" else [_as_scalars, _as_lattice, graph_name, values.word]
    readings = []
    for reader in readers:
        with suppress(ConfigError, Problem):  # it is no value of that sort
            readings.append(_as_cell(column, reader(value)))
    return readings


def _as_cell(column: str, cell: Any) -> tuple[str, ...]:
    """Return a cell as its words or numbers, in a form that does not depend on how pandas read them."""
    if column == "method":
        return (str(cell),)
    return tuple(canonical(word) for word in re.split(r"[\s,\[\]()]+", str(cell)) if word)


def _without_arrays(value: Any) -> Any:
    """Return any sequence as a list. NumPy's numbers stay, since only they print a float32 0.3 as 0.3."""
    if pd.api.types.is_list_like(value):
        return list(map(_without_arrays, value))
    return value[()] if isinstance(value, np.ndarray) else value


def _as_scalars(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_as_scalars, value))
    return str(values.scalar(str(value)))


def _as_lattice(value: Any) -> str:
    text = "x".join(str(values.whole(extent)) for extent in value) if isinstance(value, list) else value
    return "x".join(map(str, values.extents(text)))

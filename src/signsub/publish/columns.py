"""Which columns of a table are results, and which parameters tell its rows apart."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from signsub.config.columns import ACTION_CHECK, MEASURED, RESULT_ENDINGS
from signsub.kinds.contours import ContourKind, of_contour
from signsub.kinds.subtractions import SubtractionKind, of_subtraction
from signsub.options.values import EXTENT_KEYS, lattice_name
from signsub.publish.numbers import parameter_text
from signsub.publish.paper import MASSES

RESULTS_WITHOUT_ERROR = ("tau_int", "ess", "overlap", "tail_index", "density_err_per_sample")
BOOKKEEPING = ("status", "format_version")
# A phase that is compatible with zero is still a measured phase.
USABLE = ("ok", "no_signal")
LONGEST_VALUE = 40  # characters of a parameter in a row's name


def parameters(table: pd.DataFrame) -> list[str]:
    """Return the columns that say what was run, the method's label among them."""
    return [
        column
        for column in table.columns
        if column not in (*RESULTS_WITHOUT_ERROR, *BOOKKEEPING, ACTION_CHECK)
        and not column.endswith(RESULT_ENDINGS)
        and f"{column}_err" not in table
    ]


def kinds_of(row: pd.Series) -> tuple[type[ContourKind], type[SubtractionKind]]:
    """Return the kinds of a row's contour and subtraction."""
    contour = of_contour({"kind": row.get("contour", "real")})
    return contour, of_subtraction({"kind": row.get("subtraction", "none")})


def results_with_errors(table: pd.DataFrame) -> list[str]:
    """Return the results that carry an error and have a value in some row."""
    return [column for column in table.columns if f"{column}_err" in table and has_values(table, column)]


def observables(table: pd.DataFrame) -> list[str]:
    """Return the density, the condensate and any observables of the user's: all that have a column of exact values."""
    return [column for column in table.columns if f"{column}_exact" in table and column not in MASSES]


def own_observables(table: pd.DataFrame) -> list[str]:
    """Return the observables beside the density and the condensate."""
    return [name for name in observables(table) if name not in MEASURED]


def has_values(table: pd.DataFrame, column: str) -> bool:
    """Say whether the column exists and is not wholly empty."""
    return column in table and bool(table[column].notna().any())


def is_reliable(status: str, column: str) -> bool:
    """Say whether to trust this column in a row of this status. Z/Z_Q needs no signal in the phase."""
    return status == "ok" or (status == "no_signal" and column == "phase_from_z")


def with_lattice(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a `lattice` column, such as 6x4, before `nt`. A model on a graph has no lattice."""
    if "lattice" in table or not has_values(table, "nt"):
        return table
    rows = table.reindex(columns=[*EXTENT_KEYS, "graph"]).iterrows()
    names = [None if pd.notna(row["graph"]) and pd.isna(row["nx"]) else lattice_name(row) or None for _, row in rows]
    table = table.copy()
    table.insert(list(table.columns).index("nt"), "lattice", names)
    return table


def distinguishing(table: pd.DataFrame, given: Sequence[str] = ("method",)) -> list[str]:
    """Return the parameters needed, beyond those given, to tell the rows apart.

    A parameter that follows from the others is left out, as `contour` follows from `method`.
    """
    chosen = list(given)
    for column in parameters(table):
        if column not in chosen and _distinct(table, [*chosen, column]) > _distinct(table, chosen):
            chosen.append(column)
    return chosen[len(given) :]


def row_keys(table: pd.DataFrame, columns: Sequence[str]) -> list[tuple[str, ...]]:
    """Return keys that match rows between tables, even where one table has read 2 as 2.0 or as text."""
    readers = [str if column == "method" else canonical for column in columns]
    rows = table[list(columns)].itertuples(index=False)
    return [tuple(read(value) for read, value in zip(readers, values, strict=True)) for values in rows]


def row_name(study: str, row: pd.Series, axes: Sequence[str]) -> str:
    """Return words for a row, such as `depth: network, care = 1`."""
    point = [f"{axis} = {_cut_short(parameter_text(row[axis]))}" for axis in axes if pd.notna(row[axis])]
    return ", ".join([f"{study}: {row['method']}", *point])


def _cut_short(text: str) -> str:
    """A graph's bonds may fill pages."""
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"


def canonical(value: Any) -> str:
    """Return a cell in a form that is the same whether it was read as a whole number, a float or text."""
    try:
        return f"{float(str(value)):.10g}"
    except ValueError:
        return str(value)


def _distinct(table: pd.DataFrame, columns: list[str]) -> int:
    return len(table[columns].drop_duplicates()) if columns else 1

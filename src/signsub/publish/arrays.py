"""The tables of a study's arrays, STUDY.NAME.csv, which have a line for each element of each row."""

from collections.abc import Iterator

import pandas as pd

from signsub.kinds.measures import BIN_COLUMNS, BINS
from signsub.publish.columns import has_values, parameters, row_keys
from signsub.publish.files import Folder, array_endings, read_table, table_path


def read_array(results_dir: Folder, study: str, ending: str) -> pd.DataFrame | None:
    """Return one of a study's further tables, or None if it has no such."""
    name = f"{study}.{ending}"
    if not table_path(results_dir, name).exists():
        return None
    required = BIN_COLUMNS if ending == BINS else (ending,)
    return read_table(results_dir, name, ("method", *required), may_be_empty=True)


def axes_of(table: pd.DataFrame, lines: pd.DataFrame) -> list[str]:
    """Return the columns of an array's table that tell its elements apart. Rows may differ in which they use."""
    return [column for column in parameters(lines) if column not in table and has_values(lines, column)]


def lines_by_row(table: pd.DataFrame, lines: pd.DataFrame) -> Iterator[tuple[pd.Series, pd.DataFrame]]:
    """Yield each row of the study's table that has lines in an array's, with those lines."""
    keys = [column for column in parameters(table) if column in lines]
    places: dict[tuple[str, ...], list[int]] = {}
    for place, key in enumerate(row_keys(lines, keys)):
        places.setdefault(key, []).append(place)
    for key, (_, row) in zip(row_keys(table, keys), table.iterrows(), strict=True):
        if key in places:
            yield row, lines.iloc[places[key]]


def as_study(table: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Return an array's table with the status of each line's row. It is then that of a study with further axes."""
    with_status = [own.assign(status=row["status"]) for row, own in lines_by_row(table, lines)]
    return pd.concat(with_status or [lines.iloc[:0].assign(status="")], ignore_index=True)


def arrays_as_studies(results_dir: Folder, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return those of all the arrays of these studies that have any lines, by the names of their tables."""
    found = {}
    for study, table in tables.items():
        for ending in array_endings(results_dir, study):
            lines = read_array(results_dir, study, ending)
            if ending != BINS and lines is not None and not lines.empty:
                found[f"{study}.{ending}"] = as_study(table, lines)
    return found

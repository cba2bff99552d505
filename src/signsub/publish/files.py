"""Reading the tables of a results folder, and writing beside them atomically."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from signsub.config.columns import NOT_STUDIES
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION, names_in, write_file
from signsub.kinds.measures import BINS

TEXT_COLUMNS = ("study", "method", "baseline", "better_buy", "model", "contour", "subtraction", "status")
# A spreadsheet takes a cell that starts with = + - or @ for a formula. We *guard* such a cell with a leading
# apostrophe, which reading removes. Only a table with a guarded cell gets the newer format version, so that older
# releases can still read all others.
GUARDED_VERSION = 2
_NEEDS_GUARD = re.compile(r"[\s\u200b-\u200f\ufeff]*[-=+@－＝＋＠]|'")
_NEGATIVE_NUMBER = re.compile(r"-[\d.]+(e[-+]?\d+)?")

Folder = str | os.PathLike[str]


def table_path(results_dir: Folder, name: str) -> Path:
    """Return where the table of this name lies."""
    return Path(results_dir) / "tables" / f"{name}.csv"


def table_names(results_dir: Folder) -> list[str]:
    """Return the sorted names of a run's tables. A user may keep other CSV files among them."""
    files = [name for name in names_in(Path(results_dir) / "tables") if not name.startswith(".")]
    stems = [name.removesuffix(".csv") for name in files if name.endswith(".csv")]
    return sorted(stem for stem in stems if not _is_a_users(table_path(results_dir, stem)))


def _is_a_users(path: Path) -> bool:
    """Return whether a file has a whole first line, which is not that of a table of ours, even an edited one."""
    header = _first_line(path)
    is_like_ours = b"format_version" in header or (b"method," in header and b"status" in header)
    return header.endswith(b"\n") and not is_like_ours


def _first_line(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline()
    except OSError:  # whoever reads the table gets the cause
        return b""


def remove_table(results_dir: Folder, name: str) -> None:
    """Remove a table that is out of date, with its figures, but not a user's file of that name."""
    path = table_path(results_dir, name)
    if _first_line(path).endswith(b",format_version\n"):
        path.unlink(missing_ok=True)
        for kind in ("pdf", "png"):
            (Path(results_dir) / "figures" / f"{name}.{kind}").unlink(missing_ok=True)


def study_names(results_dir: Folder, may_be_none: bool = False) -> list[str]:
    """Return the sorted names of the studies that have a table."""
    folder = Path(results_dir) / "tables"
    tables = table_names(results_dir)
    names = [name for name in tables if name not in NOT_STUDIES and not _is_of_an_array(results_dir, name)]
    if not names and not may_be_none:
        raise StoreError(f"There are no study tables in {folder}. Name a results folder, such as results/quick.")
    return names


def array_endings(results_dir: Folder, study: str) -> list[str]:
    """Return the ENDING of each of a study's further tables, STUDY.ENDING.csv."""
    names = [name for name in table_names(results_dir) if name.rpartition(".")[0] == study]
    return [name.rpartition(".")[2] for name in names if _is_of_an_array(results_dir, name)]


def _is_of_an_array(results_dir: Folder, name: str) -> bool:
    """A study's name may have a point too, but its table has a status."""
    _, point, ending = name.rpartition(".")
    if not point or ending == BINS:
        return bool(point)
    columns = _first_line(table_path(results_dir, name)).decode(errors="replace").split(",")
    return ending in columns and "status" not in columns


def read_table(
    results_dir: Folder, name: str, required: Iterable[str] = ("method", "status"), may_be_empty: bool = False
) -> pd.DataFrame:
    """Return a table. Only an empty cell is missing: `NA` and `007` are labels like any other."""
    path = table_path(results_dir, name)
    remedy = "Move it away and run the workflow again."  # a user may have put work into it
    try:
        content = io.BytesIO(path.read_bytes())
        table = pd.read_csv(content, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    except OSError as error:
        raise StoreError(f"Cannot read the table {path}: {error.strerror}.") from error
    except ValueError as error:
        if "out of memory" in str(error):  # pandas' parser raises no MemoryError
            raise StoreError(f"Cannot read the table {path}: out of memory.") from error
        raise StoreError(f"The table {path} is damaged ({str(error).strip()}). {remedy}") from error
    versions = pd.to_numeric(table.get("format_version", pd.Series([None])), errors="coerce")
    if (versions > GUARDED_VERSION).any():
        raise StoreError(f"The table {path} has format {versions.max():g}, newer than this signsub. Upgrade signsub.")
    if absent := [column for column in (*required, "format_version") if column not in table]:
        raise StoreError(f"The table {path} lacks the column {absent[0]}. {remedy}")
    if (table.empty and not may_be_empty) or versions.isna().any():
        raise StoreError(f"The table {path} is cut short. {remedy}")
    if (versions == GUARDED_VERSION).any():
        _remove_guards(table)
    return table


def _remove_guards(table: pd.DataFrame) -> None:
    text_columns = [column for column in table if pd.api.types.is_string_dtype(table[column].dtype)]
    for column in text_columns:
        table[column] = table[column].map(lambda cell: cell.removeprefix("'") if isinstance(cell, str) else cell)


def read_studies(results_dir: Folder, studies: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    """Return the tables of these studies (by default, all), sorted by name."""
    return {study: read_table(results_dir, study) for study in sorted(studies or study_names(results_dir))}


def write_table(results_dir: Folder, name: str, table: pd.DataFrame) -> None:
    """Write a derived table, with its numbers rounded."""
    text = table.to_csv(index=False, float_format="%.8g")
    header, *lines = csv.reader(io.StringIO(text))
    write_lines(results_dir, name, header, lines)


def write_lines(results_dir: Folder, name: str, columns: Sequence[str], lines: Sequence[Sequence[Any]]) -> None:
    """Write a table with its format version, and guard the cells that a spreadsheet would take for formulas."""
    cells = [[_cell(column, value) for column, value in zip(columns, line, strict=True)] for line in lines]
    guarded = any(cell.startswith("'") for line in cells for cell in line)
    version = GUARDED_VERSION if guarded else FORMAT_VERSION
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*columns, "format_version"])
    writer.writerows([*line, version] for line in cells)
    write_file(table_path(results_dir, name), text.getvalue())


def _cell(column: str, value: Any) -> str:
    """Return a value's text, guarded if need be. A negative number is no formula, except in a column of labels."""
    text = "" if pd.isna(value) else str(value)
    is_number = column not in TEXT_COLUMNS and _NEGATIVE_NUMBER.fullmatch(text)
    return f"'{text}" if _NEEDS_GUARD.match(text) and not is_number else text

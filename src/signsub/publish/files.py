"""Reading the tables of a results folder, and writing beside them atomically."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION

NOT_STUDIES = ("costs", "claims", "efficiency")
TEXT_COLUMNS = ("study", "method", "model", "contour", "subtraction", "status")


Folder = str | os.PathLike[str]


def table_path(results_dir: Folder, name: str) -> Path:
    """Return where the table of this name lies."""
    return Path(results_dir) / "tables" / f"{name}.csv"


def study_names(results_dir: Folder) -> list[str]:
    """Return the sorted names of the studies that have a table."""
    folder = Path(results_dir) / "tables"
    stems = [path.stem for path in folder.glob("*.csv") if not path.name.startswith(".")]
    names = sorted(stem for stem in stems if stem not in NOT_STUDIES and not stem.endswith(".bins"))
    if not names:
        raise StoreError(f"There are no study tables in {folder}. Name a results folder, such as results/quick.")
    return names


def read_table(
    results_dir: Folder, name: str, required: Iterable[str] = ("method", "status"), may_be_empty: bool = False
) -> pd.DataFrame:
    """Return a table. Only an empty cell is missing: `NA` and `007` are labels like any other."""
    path = table_path(results_dir, name)
    remedy = "Delete it and run the workflow again."
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    except OSError as error:
        raise StoreError(f"Cannot read the table {path}: {error.strerror}.") from error
    except ValueError as error:
        raise StoreError(f"The table {path} is damaged ({str(error).strip()}). {remedy}") from error
    versions = pd.to_numeric(table.get("format_version", pd.Series([None])), errors="coerce")
    if (versions > FORMAT_VERSION).any():
        raise StoreError(f"The table {path} has format {versions.max():g}, newer than this signsub. Upgrade signsub.")
    if absent := [column for column in (*required, "format_version") if column not in table]:
        raise StoreError(f"The table {path} lacks the column {absent[0]}. {remedy}")
    if (table.empty and not may_be_empty) or versions.isna().any():
        raise StoreError(f"The table {path} is cut short. {remedy}")
    return table


def read_studies(results_dir: Folder, studies: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    """Return the tables of these studies (by default, all), sorted by name."""
    return {study: read_table(results_dir, study) for study in sorted(studies or study_names(results_dir))}


def write_file(path: Path, content: str | bytes) -> None:
    """Write the whole file, or leave the old one as it was."""
    # Unlike a job, `signsub plot` holds no lock, so each process needs a name of its own.
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"Cannot write {path}: {error.strerror}.") from error


def write_table(results_dir: Folder, name: str, table: pd.DataFrame) -> None:
    """Write a derived table, with its format version."""
    text = table.assign(format_version=FORMAT_VERSION).to_csv(index=False, lineterminator="\n", float_format="%.8g")
    write_file(table_path(results_dir, name), text)

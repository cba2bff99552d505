"""A finished run, opened for further analysis."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from signsub.blocks import by_walker
from signsub.cache import store
from signsub.cache.block_files import opened
from signsub.errors import ConfigError, StoreError
from signsub.finished.origins import analyses_of, files_behind
from signsub.publish.columns import with_lattice
from signsub.publish.files import Folder, read_table, study_names

_TRAINED = {"contour": "contour", "subtraction": "training"}


def load(folder: Folder) -> "Run":
    """Open the folder results/NAME of a run: `load("results/quick").row("barrier", method="gated").samples`."""
    studies = study_names(folder)
    others = sorted({path.stem for path in Path(folder).glob("tables/[!.]*.csv")} - set(studies))
    tables = {name: read_table(folder, name) for name in studies}
    return Run(Path(folder), tables | {name: read_table(folder, name, (), may_be_empty=True) for name in others})


@dataclass(frozen=True, eq=False)
class Run:
    """The tables of a run by name, and the way to what lies behind each row. Only the rows need the cache."""

    folder: Path
    tables: dict[str, pd.DataFrame] = field(repr=False)

    def rows(self, study: str, /, **columns: Any) -> list["Row"]:
        """Return the rows of a study's table that have these values in these columns."""
        if study not in self._analyses:
            raise ConfigError(f"{self.folder} has no study {study!r}, only: {', '.join(self._analyses)}")
        table = with_lattice(self.tables[study])
        if unknown := columns.keys() - set(table):
            raise ConfigError(f"the table of {study!r} has no column {unknown.pop()!r}")
        rows = [Row(table.iloc[index], file) for index, file in enumerate(self._analyses[study])]
        return [row for row in rows if all(row[column] == value for column, value in columns.items())]

    def row(self, study: str, index: int | None = None, /, **columns: Any) -> "Row":
        """Return one row, by its place in the table or by the values that tell it from the others."""
        rows = self.rows(study, **columns)
        if index is None and len(rows) != 1:
            raise ConfigError(f"{len(rows)} rows of {study!r} have {columns}; give columns that pick out one")
        if not -len(rows) <= (index or 0) < len(rows):
            raise ConfigError(f"{study!r} has no row {index}: there are {len(rows)}, counted from 0")
        return rows[index or 0]

    @cached_property
    def _analyses(self) -> dict[str, list[Path | None]]:
        return analyses_of(self.folder, {study: self.tables[study] for study in study_names(self.folder)})


@dataclass(frozen=True, eq=False)
class Row:
    """One row of a table. `row["phase"]` is a column, and each property reads the cache when it is first asked for."""

    columns: pd.Series
    _file: Path | None = field(repr=False)

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    @cached_property
    def samples(self) -> np.ndarray:
        """The real angles that were measured on, (sample, angle): one Markov chain after another."""
        return self._series("ensemble")["angles"]

    @cached_property
    def series(self) -> dict[str, np.ndarray]:
        """What was measured on each of the `samples`. The density is the mean of `density` over that of `weight`."""
        return self._series("measurement")

    @cached_property
    def observables(self) -> dict[str, Any]:
        """The row's averages as pyerrors observables, with their histories."""
        from signsub.cache.observables import read_observables

        observables = {} if self.failure else read_observables(self._analysis)
        for observable in observables.values():
            observable.gamma_method()
        return observables

    @cached_property
    def weights(self) -> dict[str, dict[str, np.ndarray]]:
        """The trained weights of the `contour` and of the `subtraction`, for those that were trained."""
        return {part: store.read(path)[1] for part, path in self._trainings()}

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The `step`, `phase` and `phase_err` in the course of those trainings, where they were stored."""
        notes = {part: store.read_header(path).notes for part, path in self._trainings()}
        return {part: pd.DataFrame(noted["curve"]) for part, noted in notes.items() if "curve" in noted}

    @property
    def failure(self) -> str | None:
        """Why the row has no values, if it has none."""
        return next(iter(self._header.failure.values()), None)

    @property
    def _analysis(self) -> Path:
        if self._file is None:
            raise StoreError(
                "No analysis in the cache has this row's numbers: it was deleted, or the table was edited."
            )
        return self._file

    @cached_property
    def _header(self) -> store.Header:
        return store.read_header(self._analysis)

    @cached_property
    def _behind(self) -> dict[str, list[Path]]:
        return files_behind(self._analysis)

    def _files(self, role: str) -> list[Path]:
        if self.failure:
            raise StoreError(f"This row has the status {self['status']}, and nothing stored: {self.failure}")
        if self._behind.get(role) == []:
            raise StoreError(f"The {role} of this row was deleted from the cache.")
        return self._behind.get(role, [])

    def _trainings(self) -> list[tuple[str, Path]]:
        return [(part, path) for part, role in _TRAINED.items() for path in self._files(role)]

    def _series(self, role: str) -> dict[str, np.ndarray]:
        size = self._header.parameters
        with opened(self._files(role)) as series:
            streams = [series.whole(stream) for stream in range(size["streams"])]
            return {name: np.concatenate(by_walker([s[name] for s in streams], size["samples"])) for name in streams[0]}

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
from signsub.finished.matching import matching_rows
from signsub.finished.origins import analyses_of, files_behind
from signsub.kinds.measures import BINS
from signsub.publish.arrays import axes_of, lines_by_row
from signsub.publish.columns import has_values, with_lattice
from signsub.publish.files import Folder, array_endings, read_table, study_names, table_names
from signsub.stages.order import TRAINED_PARTS


def load(folder: Folder) -> "Run":
    """Open the folder results/NAME of a run: `load("results/quick").row("barrier", method="gated").samples`."""
    studies = study_names(folder)
    tables = {name: read_table(folder, name) for name in studies}
    for name in sorted(set(table_names(folder)) - set(studies)):  # the costs, the claims and so on
        tables[name] = read_table(folder, name, required=(), may_be_empty=True)
    return Run(Path(folder), tables)


@dataclass(frozen=True, eq=False)
class Run:
    """A run's `tables` by name, which need no cache, and its rows, which lead to their samples and weights there."""

    folder: Path
    tables: dict[str, pd.DataFrame] = field(repr=False)

    def rows(self, study: str, /, **columns: Any) -> list["Row"]:
        """Return the rows of a study's table that have these values in these columns."""
        if study not in self._analyses:
            raise ConfigError(f"{self.folder} has no study {study!r}, only: {', '.join(self._analyses)}")
        table = with_lattice(self.tables[study])
        if "lattice" in columns and has_values(table, "graph") and not has_values(table, "lattice"):
            columns["graph"] = columns.pop("lattice")  # as in a config
        if unknown := columns.keys() - set(table):
            raise ConfigError(f"the table of {study!r} has no column {unknown.pop()!r}")
        analyses = self._analyses[study]
        return [Row(table.iloc[index], analyses[index], self, study) for index in matching_rows(table, columns)]

    def row(self, study: str, index: int | None = None, /, **columns: Any) -> "Row":
        """Return one row, by its place in the table or by the values that tell it from the others."""
        rows = self.rows(study, **columns)
        if index is None:
            if len(rows) != 1:
                raise ConfigError(f"{len(rows)} rows of {study!r} have {columns}; give columns that pick out one")
            return rows[0]
        if not -len(rows) <= index < len(rows):
            raise ConfigError(f"{study!r} has no row {index}: there are {len(rows)}, counted from 0")
        return rows[index]

    @cached_property
    def _analyses(self) -> dict[str, list[Path | None]]:
        """The analysis file of each row, by study."""
        study_tables = {study: self.tables[study] for study in study_names(self.folder)}
        return analyses_of(self.folder, study_tables)


@dataclass(frozen=True, eq=False)
class Row:
    """One row of a table. `row["phase"]` is a column or an array. Each property reads the cache on first use."""

    columns: pd.Series
    _file: Path | None = field(repr=False)
    _run: Run = field(repr=False)
    _study: str = field(repr=False)

    def __getitem__(self, column: str) -> Any:
        return self._arrays[column] if column not in self.columns and column in self._arrays else self.columns[column]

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

        if self.failure:
            return {}
        observables = read_observables(self._analysis)
        for observable in observables.values():
            for each in observable.flat if isinstance(observable, np.ndarray) else [observable]:
                each.gamma_method()
        return observables

    @cached_property
    def weights(self) -> dict[str, dict[str, np.ndarray]]:
        """The trained weights of the `contour` and of the `subtraction`, for those that were trained."""
        weights = {}
        for part, path in self._trainings():
            _, weights[part] = store.read(path)
        return weights

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The `step`, `phase` and `phase_err` in the course of those trainings, where they were stored."""
        curves = {}
        for part, path in self._trainings():
            notes = store.read_header(path).notes
            if "curve" in notes:
                curves[part] = pd.DataFrame(notes["curve"])
        return curves

    def apply(self, configurations: Any) -> dict[str, np.ndarray]:
        """Return the `series` of new configurations, which are given as a study's `ensemble` is.

        This runs any classes of the user's that the row has, from the files that the run's config names.
        """
        from signsub.finished.points import point_of
        from signsub.stages.applying import apply_point  # these load torch
        from signsub.stages.build import build_model

        weights = self.weights
        point = point_of(self._header, self._run.folder)
        return apply_point(point, build_model(point.model), weights, configurations)

    @property
    def warning(self) -> str | None:
        """Why a user's ensemble does not suit the row's action, if it does not."""
        return self._header.notes.get("warning")

    @property
    def failure(self) -> str | None:
        """Why the row has no values, if it has none."""
        return next(iter(self._header.failure.values()), None)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        """The row's results in the further tables of its study, each in the shape of its array."""
        table = self._run.tables[self._study].loc[[self.columns.name]]
        arrays: dict[str, np.ndarray] = {}
        for ending in array_endings(self._run.folder, self._study):
            lines = self._run.tables[f"{self._study}.{ending}"]
            for _, own in lines_by_row(table, lines):
                axes = axes_of(table, own)
                shape = -1 if ending == BINS else own[axes].nunique().tolist()
                results = [column for column in own if column not in (*table, *axes_of(table, lines))]
                arrays |= {column: own.sort_values(axes)[column].to_numpy(float).reshape(shape) for column in results}
        return arrays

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
    def _files_by_stage(self) -> dict[str, list[Path]]:
        return files_behind(self._analysis)

    def _files(self, stage: str) -> list[Path]:
        """Return the row's files of one stage; none if the row has no such stage, as when nothing was trained."""
        if self.failure:
            raise StoreError(f"This row has the status {self['status']}, and nothing stored: {self.failure}")
        if stage not in self._files_by_stage:
            return []
        files = self._files_by_stage[stage]
        if not files:
            raise StoreError(f"The {stage} of this row was deleted from the cache.")
        return files

    def _trainings(self) -> list[tuple[str, Path]]:
        """Return each trained part, "contour" or "subtraction", with the file of its weights."""
        return [(part, path) for part, stage in TRAINED_PARTS.items() for path in self._files(stage)]

    def _series(self, stage: str) -> dict[str, np.ndarray]:
        """Read each array of an ensemble or a measurement, cut to the row's samples, one chain after another."""
        parameters = self._header.parameters
        arrays = {}
        with opened(self._files(stage)) as series:
            streams = [series.whole(stream) for stream in range(parameters["streams"])]
            for name in streams[0]:
                chains = by_walker([stream[name] for stream in streams], parameters["samples"])
                arrays[name] = np.concatenate(chains)
        return arrays

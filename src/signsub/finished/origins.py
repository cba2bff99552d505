"""From a table's row to the cached files that it was made from.

Each row has one *analysis*, the cached file that holds its numbers, and the analysis lists the files that went into it.
"""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from signsub.blocks import blocks_needed
from signsub.cache import store
from signsub.cache.block_files import seconds_of
from signsub.cache.layout import PART, files_named, is_ours
from signsub.cache.names import CACHE, part_label
from signsub.errors import DamagedFileError, MissingFileError, StoreError
from signsub.files import read_json
from signsub.publish.columns import canonical
from signsub.stages.order import key_of


def analyses_of(folder: Path, tables: Mapping[str, pd.DataFrame]) -> dict[str, list[Path | None]]:
    """Return the analysis of each row of these tables of results/NAME, or None where the cache has no such numbers.

    provenance.json names the analyses, but a table can be newer or older than that file. So each one named is
    compared with its row, and if they differ the cache is searched.
    """
    folder = Path(os.path.abspath(folder))
    root = _cache_of(folder)
    recorded = recorded_rows(folder)
    search = _AnalysisSearch(root)
    analyses: dict[str, list[Path | None]] = {}
    for study, table in tables.items():
        named = recorded.get(study, [])
        analyses[study] = []
        for index, (_, row) in enumerate(table.iterrows()):
            expected = _moved_to(root, named[index]) if index < len(named) else None
            analyses[study].append(search.find(row, expected))
    return analyses


class _AnalysisSearch:
    """Finds analyses in the cache at `root` by the numbers that they hold, reading each file at most once."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._known_columns: dict[Path, dict[str, Any]] = {}
        self._read_failure: StoreError | None = None  # of a file that may well be sound

    def find(self, row: pd.Series, expected: Path | None) -> Path | None:
        """Return an analysis that has the row's values, trying the expected one first."""
        if expected and self._matches(expected, row):
            return expected
        for path in self._by_phase[canonical(row["phase"])]:
            if self._matches(path, row):
                return path
        if expected and not self._columns(expected):
            return expected  # it cannot be read, and whoever opens it gets an error that says why
        if self._read_failure:  # that file may be the row's
            raise self._read_failure
        return None

    def _matches(self, path: Path, row: pd.Series) -> bool:
        columns = self._columns(path)
        if not columns:
            return False
        return all(canonical(row[key]) == canonical(value) for key, value in columns.items() if key in row)

    def _columns(self, path: Path) -> dict[str, Any]:
        if path not in self._known_columns:
            self._known_columns[path] = {}
            try:
                self._known_columns[path] = _columns_of(path)
            except (MissingFileError, DamagedFileError):
                pass
            except StoreError as error:
                self._read_failure = error
        return self._known_columns[path]

    @cached_property
    def _by_phase(self) -> dict[str, list[Path]]:
        """All analyses by their average phase, which every row has and few rows share."""
        paths = defaultdict(list)
        for path in sorted(self._root.glob("analysis/*/*.h5")):
            if is_ours(Path(CACHE, path.relative_to(self._root))):
                phase = self._columns(path).get("phase", math.nan)
                paths[canonical(phase)].append(path)
        return paths


def _columns_of(analysis: Path) -> dict[str, Any]:
    """Return the columns that an analysis would give its row."""
    header = store.read_header(analysis)
    parameters = header.parameters
    specs = parameters["ensemble"] | parameters.get("training", {})
    kinds = {part: specs[part]["kind"] if part in specs else "none" for part in ("model", "contour", "subtraction")}
    settings = {key: parameters[key] for key in ("samples", "estimator", "density_form")}
    # A table may show a graph by a name that no file holds, and shows a list as text.
    numbers = {key: value for key, value in specs["model"].items() if isinstance(value, int | float)}
    return settings | numbers | kinds | header.notes["columns"]


def _cache_of(folder: Path) -> Path:
    """Return the nearest folder named cache above a run's folder, which may have been moved into a subfolder."""
    for parent in folder.parents:
        if (parent / "cache").is_dir():
            return parent / "cache"
    return folder.parent / "cache"


def _moved_to(root: Path, stored_path: str) -> Path:
    """Return where a file that was noted as results/cache/… lies in the cache at `root`."""
    return root / Path(stored_path).relative_to(CACHE)


def recorded_rows(folder: Path) -> dict[str, list[str]]:
    """Return the analyses that provenance.json names, by study."""
    try:
        return dict(read_json(folder / "provenance.json", "rows"))
    except MissingFileError:
        return {}


def files_behind(analysis: Path) -> dict[str, list[Path]]:
    """Return a row's `measurement`, `ensemble`, `contour` and `training`, and all that is `earlier` than those.

    A stage that the row does not have is left out. One whose files could not be found has an empty list.
    """
    header = store.read_header(analysis)
    root = analysis.parents[2]  # the path is ROOT/analysis/MODEL/NAME.h5
    if "files" not in header.notes:
        return _inferred_files(root, analysis.parent.name, header)
    return {stage: [_moved_to(root, file) for file in files] for stage, files in header.notes["files"].items()}


# The rest reads the caches of early releases, in which an analysis does not list its files.


def _inferred_files(root: Path, model: str, header: store.Header) -> dict[str, list[Path]]:
    """Find an analysis's files by the hashes of their parameters, which are part of their names.

    Several versions of the code may have left files with the same parameters. The analysis noted the CPU time of each
    stage, so the files whose own times come closest are those that it read.
    """
    measured = dict(header.parameters)
    samples = measured.pop("samples")
    streams = measured.pop("streams")
    training = measured.get("training", {})
    stages = {  # each one's parameters, and the name of its CPU time
        "measurement": (measured, "measuring_seconds"),
        "ensemble": (measured["ensemble"], "sampling_seconds"),
        "contour": (_contour_of(measured["ensemble"]), "contour_seconds"),
        "training": (training, "training_seconds"),
    }
    found = {"earlier": list(_earlier_files(root, training))}
    for stage, (parameters, timing) in stages.items():
        noted_seconds = header.notes["costs"].get(timing) or 0
        by_mismatch = {}
        for place in sorted(root.glob(f"{stage}/{model}/*-{key_of(stage, parameters)}-*")):
            for files in _possible_files(place, samples, streams):
                with suppress(MissingFileError):
                    if all(map(_is_of_an_early_release, files)):
                        mismatch = abs(sum(map(seconds_of, files)) - noted_seconds)
                        by_mismatch[mismatch] = files
        if by_mismatch:
            found[stage] = by_mismatch[min(by_mismatch)]
        elif noted_seconds:  # the stage ran, so its files were deleted
            found[stage] = []
    return found


def _possible_files(place: Path, samples: int, streams: int) -> list[list[Path]]:
    """Return each set of files that may hold a step's result, given the file or the folder of that step.

    A training is one file. Samples and measurements lie in a folder: all streams in one file, or each in its own.
    """
    if not place.is_dir():
        return [[place]] if is_ours(Path(CACHE, *place.parts[-3:])) else []
    blocks = blocks_needed(samples, streams)
    together = [place / f"{part_label(range(streams), blocks)}.h5"]
    apart = [place / f"{part_label(range(stream, stream + 1), blocks)}.h5" for stream in range(streams)]
    return [together, apart]


def _earlier_files(root: Path, training: dict[str, Any]) -> Iterator[Path]:
    """Yield the files of a training's pool, of its warm start, and of all that went into the warm start."""
    steps = []
    if "from_pool" in training:
        steps.append(("pool", training["from_pool"]))
    warm_start = training.get("from_warm_start")
    if warm_start:
        steps += [("training", warm_start), ("contour", _contour_of(warm_start))]
        yield from _earlier_files(root, warm_start)
    for stage, parameters in steps:
        for place in root.glob(f"{stage}/*/*-{key_of(stage, parameters)}-*"):
            if place.is_dir():
                yield from files_named(PART, place)
            else:
                yield place


def _contour_of(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters of a contour's training, from those of a later step."""
    return {key: parameters[key] for key in ("seed", "model", "contour")}


def _is_of_an_early_release(path: Path) -> bool:
    """The releases whose analyses list their files also note the hash of the code in each file."""
    return "code" not in store.read_header(path).notes

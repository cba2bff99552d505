"""From a table's row to the cached files behind it."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from signsub.blocks import blocks_needed
from signsub.cache import store
from signsub.cache.block_files import seconds_of
from signsub.cache.names import CACHE, part_label
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION
from signsub.publish.columns import canonical
from signsub.stages.order import key_of


def analyses_of(folder: Path, tables: Mapping[str, pd.DataFrame]) -> dict[str, list[Path | None]]:
    """Return the analysis of each row of these tables of results/NAME, or None where the cache has no such numbers.

    provenance.json names them, but a table can be newer or older than it. So each is checked, and else looked for.
    """
    folder = Path(os.path.abspath(folder))
    root = next((up / "cache" for up in folder.parents if (up / "cache").is_dir()), folder.parent / "cache")
    recorded, columns_of = recorded_rows(folder), cache(_columns_of)

    @cache
    def by_phase() -> dict[str, list[Path]]:
        paths = defaultdict(list)
        for path in sorted(root.glob("analysis/*/*.h5")):
            paths[canonical(columns_of(path).get("phase", math.nan))].append(path)
        return paths

    def analysis_of(row: pd.Series, named: list[str]) -> Path | None:
        def has_the_row(path: Path) -> bool:
            columns = columns_of(path)
            return bool(columns) and all(
                canonical(row[key]) == canonical(columns[key]) for key in columns if key in row
            )

        paths = [root / Path(file).relative_to(CACHE) for file in named]
        if found := next(filter(has_the_row, paths), None):
            return found
        unreadable = (path for path in paths if not columns_of(path))  # so that the error names the file
        return next(chain(filter(has_the_row, by_phase()[canonical(row["phase"])]), unreadable), None)

    return {
        study: [analysis_of(row, recorded.get(study, [])[i : i + 1]) for i, (_, row) in enumerate(table.iterrows())]
        for study, table in tables.items()
    }


def files_behind(analysis: Path) -> dict[str, list[Path]]:
    """Return a row's `measurement`, `ensemble`, `contour` and `training`, and all that is `earlier` than those."""
    header, root = store.read_header(analysis), analysis.parents[2]
    if "files" not in header.notes:
        return _inferred(root, analysis.parent.name, header)
    files = header.notes["files"]
    return {role: [root / Path(file).relative_to(CACHE) for file in files[role]] for role in files}


def _columns_of(analysis: Path) -> dict[str, Any]:
    """Return what a table would say of an analysis, or nothing if it cannot be read."""
    try:
        header = store.read_header(analysis)
    except StoreError:
        return {}
    steps = header.parameters["ensemble"] | header.parameters.get("training", {})
    kinds = {part: steps.get(part, {"kind": "none"})["kind"] for part in ("model", "contour", "subtraction")}
    settings = {key: header.parameters[key] for key in ("samples", "estimator", "density_form")}
    return settings | steps["model"] | kinds | header.notes["columns"]


def recorded_rows(folder: Path) -> dict[str, list[str]]:
    """Return the analyses that provenance.json names, by study."""
    path = folder / "provenance.json"
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{path} has format version {record['format_version']}. Upgrade signsub.")
        return dict(record["rows"])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"Cannot read {path}. Delete it and run again.") from error


def _inferred(root: Path, model: str, header: store.Header) -> dict[str, list[Path]]:
    """Find the files of an analysis that does not list them, by the hashes of their parameters.

    Several versions of the code may have left files with those. The CPU times in the analysis tell which it read.
    """
    measured = dict(header.parameters)
    samples, count = measured.pop("samples"), measured.pop("streams")
    blocks, training = blocks_needed(samples, count), measured.get("training", {})
    parts = [[part_label(range(count), blocks)], [part_label(range(k, k + 1), blocks) for k in range(count)]]
    wanted = {
        "measurement": (measured, "measuring_seconds"),
        "ensemble": (measured["ensemble"], "sampling_seconds"),
        "contour": (_contour_of(measured["ensemble"]), "contour_seconds"),
        "training": (training, "training_seconds"),
    }
    found = {"earlier": list(_earlier(root, training))}
    for stage, (parameters, timing) in wanted.items():
        seconds, options = header.notes["costs"].get(timing), {}
        for place in sorted(root.glob(f"{stage}/{model}/*-{key_of(stage, parameters)}-*")):
            for files in [[place / f"{name}.h5" for name in names] for names in parts] if place.is_dir() else [[place]]:
                with suppress(StoreError):
                    if not any(map(_lists_its_code, files)):
                        options[abs(sum(map(seconds_of, files)) - (seconds or 0))] = files
        if options or seconds:
            found[stage] = options.get(min(options, default=math.inf), [])
    return found


def _earlier(root: Path, training: dict[str, Any]) -> Iterator[Path]:
    """Yield the pool of a training, and all behind its warm start."""
    steps = [("pool", training["from_pool"])] if "from_pool" in training else []
    if start := training.get("from_warm_start"):
        steps += [("training", start), ("contour", _contour_of(start))]
        yield from _earlier(root, start)
    for stage, parameters in steps:
        for place in root.glob(f"{stage}/*/*-{key_of(stage, parameters)}-*"):
            yield from place.glob("*.h5") if place.is_dir() else [place]


def _contour_of(parameters: dict[str, Any]) -> dict[str, Any]:
    return {key: parameters[key] for key in ("seed", "model", "contour")}


def _lists_its_code(path: Path) -> bool:
    """Only files that an analysis lists do."""
    return "code" in store.read_header(path).notes

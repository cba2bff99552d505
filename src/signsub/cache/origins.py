"""From a table's row to the cached files behind it."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from signsub.blocks import blocks_needed
from signsub.cache import store
from signsub.cache.names import CACHE, part_label
from signsub.cache.series import seconds_of
from signsub.cache.stamps import read_stamp
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION
from signsub.stages.order import key_of


def analyses_of(folder: Path) -> dict[str, list[Path]]:
    """Return the analysis of each row of each table in results/NAME.

    A table that was made by itself is newer than provenance.json, so its stamp comes first.
    """
    folder = Path(os.path.abspath(folder))
    studies = _provenance(folder / "provenance.json")
    for table in folder.glob("tables/*.csv"):
        studies |= read_stamp(folder, f"tables/{table.name}").get("rows", {})
    cache = next((up / "cache" for up in folder.parents if (up / "cache").is_dir()), folder.parent / "cache")
    tabled = {study: files for study, files in studies.items() if (folder / "tables" / f"{study}.csv").exists()}
    return {study: [cache / Path(file).relative_to(CACHE) for file in files] for study, files in tabled.items()}


def files_behind(analysis: Path) -> dict[str, list[Path]]:
    """Return a row's `measurement`, `ensemble`, `contour` and `training`, and all that is `earlier` than those."""
    header, cache = store.read_header(analysis), analysis.parents[2]
    if "files" not in header.notes:
        return _inferred(cache, analysis.parent.name, header)
    files = header.notes["files"]
    return {role: [cache / Path(file).relative_to(CACHE) for file in files[role]] for role in files}


def _provenance(path: Path) -> dict[str, list[str]]:
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{path} has format version {record['format_version']}. Upgrade signsub.")
        return dict(record["rows"])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"Cannot read {path}. Delete it and run again.") from error


def _inferred(cache: Path, model: str, header: store.Header) -> dict[str, list[Path]]:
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
    found = {"earlier": list(_earlier(cache, training))}
    for stage, (parameters, timing) in wanted.items():
        seconds, options = header.notes["costs"].get(timing), {}
        for place in sorted(cache.glob(f"{stage}/{model}/*-{key_of(stage, parameters)}-*")):
            for files in [[place / f"{name}.h5" for name in names] for names in parts] if place.is_dir() else [[place]]:
                with suppress(StoreError):
                    if not any(map(_lists_its_code, files)):
                        options[abs(sum(map(seconds_of, files)) - (seconds or 0))] = files
        if options or seconds:
            found[stage] = options.get(min(options, default=math.inf), [])
    return found


def _earlier(cache: Path, training: dict[str, Any]) -> Iterator[Path]:
    """Yield the pool of a training, and all behind its warm start."""
    steps = [("pool", training["from_pool"])] if "from_pool" in training else []
    if start := training.get("from_warm_start"):
        steps += [("training", start), ("contour", _contour_of(start))]
        yield from _earlier(cache, start)
    for stage, parameters in steps:
        for place in cache.glob(f"{stage}/*/*-{key_of(stage, parameters)}-*"):
            yield from place.glob("*.h5") if place.is_dir() else [place]


def _contour_of(parameters: dict[str, Any]) -> dict[str, Any]:
    return {key: parameters[key] for key in ("seed", "model", "contour")}


def _lists_its_code(path: Path) -> bool:
    """Only files that an analysis lists do."""
    return "code" in store.read_header(path).notes

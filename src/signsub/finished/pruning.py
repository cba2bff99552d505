"""What takes the cache's space, and which of it no run uses.

All paths here are relative to the working folder, and so read results/cache/FOLDER/…, where FOLDER is mostly a stage.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import stamps_of
from signsub.files import partial_of
from signsub.finished.origins import analyses_of, files_behind, recorded_rows
from signsub.publish.files import read_table, study_names
from signsub.stages.order import FUNCTIONS, IN_BLOCKS

# Any other folder in the cache is the user's, and is never pruned.
_OUR_FOLDERS = (*FUNCTIONS, "exact", "checkpoints", "logs", "stamps", "receipts")


def cached_files() -> dict[str, dict[Path, int]]:
    """Return the size of each file in the cache, by its folder there."""
    sizes: dict[str, dict[Path, int]] = {}
    for folder in sorted(Path(CACHE).glob("*/")):
        for path in folder.rglob("*"):
            with suppress(FileNotFoundError):  # a job may be at work
                if path.is_file():
                    sizes.setdefault(folder.name, {})[path] = path.stat().st_size
    return sizes


def unused(files: Iterable[Path], in_use: Iterable[str]) -> list[Path]:
    """Return those of the cache's files that no run needs. `in_use` are the files of the runs now at work."""
    kept = _paths_to_keep(in_use)

    def is_kept(path: Path) -> bool:
        return path in kept or not kept.isdisjoint(path.parents)

    return [path for path in files if _folder_of(path) in _OUR_FOLDERS and not is_kept(path)]


def remove(files: Iterable[Path]) -> None:
    """Remove files, and the folders in the cache that they leave empty."""
    for path in files:
        path.unlink(missing_ok=True)
        with suppress(OSError):  # the first folder that is not empty ends the climb
            for folder in path.parents[:-3]:  # all but results/cache, results and "."
                folder.rmdir()


def _paths_to_keep(in_use: Iterable[str]) -> set[Path]:
    """Return the files, and the whole folders, that some run needs.

    Each folder results/NAME needs its stamps, all that went into its tables, and all that the run last started for it
    set out to make.
    """
    kept: set[Path] = set()
    planned = set(in_use)
    for run_folder in set(Path(RESULTS).glob("*/")) - {Path(CACHE)}:
        kept.add(stamps_of(run_folder))
        for record in stamps_of(run_folder).glob("started-*.json"):
            planned.update(json.loads(record.read_bytes())["files"])
        # A user may have moved finished runs into subfolders.
        nested = {provenance.parent for provenance in run_folder.rglob("provenance.json")}
        for folder in {run_folder} | nested:
            for path in _files_behind_tables(folder):
                kept.update((path, _log_of(path)))
    for path in map(Path, planned):
        kept.add(path)
        if path.suffix == ".h5":
            kept.update(_work_towards(path))
    return kept


def _files_behind_tables(folder: Path) -> Iterator[Path]:
    """Yield the analyses of a run's rows, and all files that went into them."""
    tables = {name: read_table(folder, name) for name in study_names(folder, may_be_none=True)}
    # Where provenance.json and the tables disagree, the analyses of both are kept.
    analyses = [Path(file) for files in recorded_rows(folder).values() for file in files]
    for found in analyses_of(folder, tables).values():
        analyses += [path for path in found if path]
    for path in analyses:
        analysis = Path(CACHE, *path.parts[-3:])  # analysis/MODEL/NAME.h5, made relative if it was absolute
        if analysis.exists():
            yield analysis
            for files in files_behind(analysis).values():
                yield from files


def _work_towards(path: Path) -> Iterator[Path]:
    """Yield all else that the job of a planned file writes, or may resume from."""
    yield partial_of(path)
    yield _log_of(path)
    yield _log_of(path).with_suffix(".progress")
    if path.exists():
        return
    stage = _folder_of(path)
    if stage in IN_BLOCKS:
        yield path.parent  # it holds any shorter series, which the job extends
    # The name of a step's file or folder ends in the hashes of its parameters and of its code.
    parameters_hash = re.findall(r"-(\w{12})-\w{8}(?:\.h5|/)", str(path))[-1]
    yield from Path(CACHE, "checkpoints").glob(f"{stage}-{parameters_hash}-*")


def _folder_of(path: Path) -> str:
    return path.parts[2]


def _log_of(path: Path) -> Path:
    return Path(CACHE, "logs", *path.parts[2:]).with_suffix(".log")

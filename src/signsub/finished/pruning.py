"""What takes the cache's space, and which of it no run uses."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import stamps_of
from signsub.files import partial_of
from signsub.finished.origins import analyses_of, files_behind, recorded_rows
from signsub.publish.files import read_table, study_names
from signsub.stages.order import FUNCTIONS, IN_BLOCKS

_OURS = (*FUNCTIONS, "exact", "checkpoints", "logs", "stamps", "receipts")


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
    """Return those of the cache's files that no run under results/ rests on or set out to make, and none is using."""
    kept = set(_kept(set(in_use)))
    return [path for path in files if path.parts[2] in _OURS and kept.isdisjoint((path, *path.parents))]


def remove(files: Iterable[Path]) -> None:
    """Remove files, and the folders that they leave empty."""
    for path in files:
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in path.parents[:-3]:
                folder.rmdir()


def _kept(planned: set[str]) -> Iterator[Path]:
    """Yield the files and folders to keep."""
    for top in set(Path(RESULTS).glob("*/")) - {Path(CACHE)}:
        yield stamps_of(top)
        for started in stamps_of(top).glob("started-*.json"):
            planned.update(json.loads(started.read_bytes())["files"])
        for folder in {top, *(record.parent for record in top.rglob("provenance.json"))}:
            tables = {name: read_table(folder, name) for name in study_names(folder, may_be_none=True)}
            named = [Path(file) for files in recorded_rows(folder).values() for file in files]
            for analysis in filter(None, chain(named, *analyses_of(folder, tables).values())):
                if (analysis := Path(CACHE, *analysis.parts[-3:])).exists():
                    for path in chain([analysis], *files_behind(analysis).values()):
                        yield from (path, _log_of(path))
    for path in map(Path, planned):
        yield from _with_unfinished_work(path) if path.suffix == ".h5" else [path]


def _with_unfinished_work(path: Path) -> Iterator[Path]:
    """Yield a planned file, and all that its job writes or may continue from."""
    stage = path.parts[2]
    yield from (path, partial_of(path), _log_of(path), _log_of(path).with_suffix(".progress"))
    if not path.exists():
        yield from [path.parent] if stage in IN_BLOCKS else []
        [key] = re.findall(r"-(\w{12})-\w{8}(?:\.h5|/)", str(path))[-1:]
        yield from Path(CACHE, "checkpoints").glob(f"{stage}-{key}-*")


def _log_of(path: Path) -> Path:
    return Path(CACHE, "logs", *path.parts[2:]).with_suffix(".log")

"""What takes the cache's space, and which of it no run uses."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from signsub.cache.names import CACHE, RESULTS
from signsub.cache.origins import analyses_of, files_behind
from signsub.config import load_config
from signsub.errors import ConfigError, StoreError
from signsub.scheduling import runs
from signsub.scheduling.plan import Plan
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


def unused(files: Iterable[Path]) -> list[Path]:
    """Return those of the cache's files that no run under results/ has used, will use or is using."""
    kept = set(_kept())
    return [path for path in files if path.parts[2] in _OURS and kept.isdisjoint((path, *path.parents))]


def remove(files: Iterable[Path]) -> None:
    """Remove files, and the folders that they leave empty."""
    for path in files:
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in path.parents[:-3]:
                folder.rmdir()


def _kept() -> Iterator[Path]:
    """Yield the files and folders to keep."""
    planned = set(map(Path, runs.files_in_use()))
    for folder in _run_folders():
        yield Path(CACHE, "stamps", folder.name)
        analyses = [path for paths in analyses_of(folder).values() for path in paths]
        for analysis in (Path(CACHE, *path.parts[-3:]) for path in analyses if path.exists()):
            for path in (analysis, *(path for paths in files_behind(analysis).values() for path in paths)):
                yield from (path, _log_of(path))
        try:  # an interrupted run has a config, but no tables yet
            plan = Plan(load_config(folder / "config.yaml"))
        except ConfigError as error:
            if (folder / "config.yaml").exists() and not analyses:
                raise StoreError(f"Cannot tell which files the run in {folder} uses: {error}") from None
        else:
            planned.update(map(Path, plan.jobs), (job.exact for job in plan.of_stage("analysis")))
            yield from (Path(job.log) for job in plan.results)
    for path in planned:
        yield from _with_unfinished_work(path) if path.is_relative_to(CACHE) else [Path(CACHE, "stamps", path.parts[1])]


def _run_folders() -> set[Path]:
    tops = [folder for folder in Path(RESULTS).glob("*/") if folder != Path(CACHE)]
    found = {record.parent for top in tops for record in top.rglob("provenance.json")}
    return found | {top for top in tops if (top / "config.yaml").exists() or (top / "tables").exists()}


def _with_unfinished_work(path: Path) -> Iterator[Path]:
    """Yield a planned file, and all that its job writes or may continue from."""
    stage = path.parts[2]
    yield from (path, path.with_name(f".{path.name}.partial"), _log_of(path), _log_of(path).with_suffix(".progress"))
    if not path.exists():
        yield from [path.parent] if stage in IN_BLOCKS else []
        [key] = re.findall(r"-(\w{12})-\w{8}(?:\.h5|/|$)", str(path))[-1:]
        yield from Path(CACHE, "checkpoints").glob(f"{stage}-{key}-*")


def _log_of(path: Path) -> Path:
    return Path(CACHE, "logs", *path.parts[2:]).with_suffix(".log")

"""Which of the cache's files the runs under results/ need, and which the cache's other users do.

All paths here are relative to the working folder, and so read results/cache/FOLDER/…, where FOLDER is mostly a stage.
What cannot be read is never taken to need nothing: it raises an error.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from signsub.cache import users
from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import stamps_of
from signsub.errors import StoreError
from signsub.files import names_in, read_failure
from signsub.finished.origins import analyses_of, files_behind, recorded_rows
from signsub.publish.files import read_table, study_names
from signsub.scheduling import earlier_runs, runs
from signsub.stages.order import IN_BLOCKS


def own_needs(in_use: Iterable[str]) -> set[Path]:
    """Return the files, and the whole folders, that this folder needs. `in_use` are those of the runs now at work.

    Each folder results/NAME needs its stamps, all that went into its tables, and all that the run last started for it
    set out to make. A link needs what it leads to.
    """
    run_folders, links = _survey()
    needed = {target for link in links for target in _target_in_cache(link)}
    for folder in run_folders:
        for path in _files_behind_tables(folder):
            needed.update((path, _log_of(path)))

    planned = list(in_use)
    for name in names_in(Path(RESULTS)):
        if Path(RESULTS, name).is_dir() and Path(RESULTS, name) != Path(CACHE):
            needed.add(stamps_of(Path(name)))
        if last := users.last_run(name):
            planned += users.files_of(last)
    for copy in earlier_runs.copies():
        if earlier_runs.results_of(copy).exists():
            planned += users.files_of(copy)
    return needed | _with_unfinished_work(planned)


def needs_of_others() -> dict[str, set[Path]]:
    """Return what each other user of the cache needs, by words that say who that is and how to forget it."""
    needs = {}
    for lists, (results, files) in users.other_users().items():
        words = f"{results}, which shares the cache. If that folder is gone for good, delete {lists}"
        needs[words] = _with_unfinished_work(files)
    for copy in earlier_runs.copies():
        if earlier_runs.is_from_elsewhere(copy, runs.FOLDER):
            stamps = copy.parent
            words = f"the run {stamps.name!r}, which was not started here. If it is gone for good, delete {stamps}"
            needs[words] = {stamps} | _with_unfinished_work(users.files_of(copy))
    return needs


def _survey() -> tuple[list[Path], list[Path]]:
    """Return the folders of runs under results/, which a user may have moved into subfolders, and all links there."""
    run_folders = []
    links = []
    seen = set()
    for top, folders, files in os.walk(RESULTS, onerror=_refuse, followlinks=True):
        folder = Path(top)
        if folder.resolve() in seen:
            folders.clear()
            continue
        seen.add(folder.resolve())
        if "provenance.json" in files or "tables" in folders:
            run_folders.append(folder)
        links += [folder / name for name in (*folders, *files) if (folder / name).is_symlink()]
    for link in links:
        target = Path(os.path.realpath(link))
        if not os.path.exists(target) and not target.is_relative_to(Path(RESULTS).resolve()):
            raise StoreError(f"{link} leads to {target}, which cannot be reached. Restore that, or remove the link.")
    # These mirror the folders of runs.
    mirrors = {Path(CACHE, "stamps").resolve(), Path(CACHE, "replaced").resolve()}
    return [folder for folder in run_folders if folder.resolve().parent not in mirrors], links


def _refuse(error: OSError) -> None:
    is_gone = isinstance(error, FileNotFoundError)  # a job has just tidied it away
    if not is_gone and Path(error.filename).name != "lost+found":
        raise read_failure(error.filename, error) from error


def _target_in_cache(link: Path) -> list[Path]:
    target = Path(os.path.realpath(link))
    cache = Path(CACHE).resolve()
    return [Path(CACHE, target.relative_to(cache))] if cache in target.parents else []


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


def _with_unfinished_work(planned: Iterable[str]) -> set[Path]:
    """Return some planned files, with all else that their jobs write or may resume from."""
    paths = set(map(Path, planned))
    for path in list(paths):
        # The name of a step's file or folder ends in the hashes of its parameters and of its code.
        hashes = re.findall(r"-(\w{12})-(\w{8})(?:\.h5|/)", str(path))
        if path.suffix != ".h5" or not hashes:
            continue
        paths.update((_log_of(path), _log_of(path).with_suffix(".progress")))
        if not path.exists():
            stage = path.parts[2]
            parameters, code = hashes[-1]
            paths.update(Path(CACHE, "checkpoints").glob(f"{stage}-{parameters}-*/{code}"))
            if stage in IN_BLOCKS:
                paths.add(path.parent)  # it holds any shorter series, which the job extends
    return paths


def _log_of(path: Path) -> Path:
    return Path(CACHE, "logs", *path.parts[2:]).with_suffix(".log")

"""How a run tells its jobs, and other runs in the same folder, what it is doing.

A run's *record* is a JSON file with its config and the paths of all files that it uses. A job reads its config there.
Locks show that the run is at work: Snakemake holds one on the file beside the record that ends in `.running`, and
each job holds one on the record itself. Other runs and `signsub cache --prune` then leave those files alone.
Folders that share the cache learn of them through `cache.users`.

The locks die with their holders, so a killed run blocks nothing and needs no `--unlock`.
"""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from signsub.cache import users
from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import copy_unstamped
from signsub.errors import SignsubError, StoreError
from signsub.files import FORMAT_VERSION, is_locked, locked, write_file
from signsub.scheduling import earlier_runs
from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan
from signsub.stages.seeds import digest

FOLDER = Path(".snakemake", "signsub")

# Environment variables reach every job, on a cluster too, and unlike a rule's params never make one rerun.
_RECORDS_VARIABLE = "SIGNSUB_RECORDS"  # the paths of the run's records
_FORCED_VARIABLE = "SIGNSUB_FORCED"  # JSON: the run's id, and the rules and files that it forces

_RUN_ID = os.urandom(4).hex()
_locks_until_exit = ExitStack()
_forced: set[str] = set()  # gathered over all Snakemake modules of the workflow


def keep(text: str, ending: str, folder: Path = FOLDER) -> Path:
    """Store a text, and return its file. The name is a hash of the text, so no other run can put another there."""
    path = folder / f"{digest(text)[:16]}{ending}"
    with locked(folder / "lock"):  # a second copy would replace a record on which a job holds its lock
        if not path.exists():
            write_file(path, text, resumable=True)
    return path


def record(plan: Plan) -> Path:
    """Write a plan's record, and return its path."""
    files = {path for job in plan.jobs.values() for path in job.outputs}
    files.update(str(job.exact) for job in plan.of_stage("analysis"))
    files.update(job.log for job in plan.results)  # a cached file's log can be told from its path
    files.update(_ensembles_in_cache(plan))
    content = {"format_version": FORMAT_VERSION, "config": plan.config.resolved(), "files": sorted(files)}
    path = keep(json.dumps(content), ".json")
    path.touch()  # it may have existed, and `records` goes by the time
    if users.cache_lies_elsewhere():  # even a run with nothing to do shows that this folder needs the files
        with suppress(OSError, StoreError):  # a dry run needs no cache that can be written
            users.note_run(plan.config.name, path.stem, sorted(files))
    return path


def _ensembles_in_cache(plan: Plan) -> Iterator[str]:
    """Yield the user's ensembles that lie in the cache, where one of them may well have a name of ours."""
    cache = Path(CACHE).resolve()
    for study in plan.config.studies.values():
        path = Path(study.ensemble["file"]).resolve() if study.ensemble else cache
        if cache in path.parents:
            yield str(CACHE / path.relative_to(cache))


def announce(path: Path) -> None:
    """Tell the jobs that this process starts of a record. A workflow has one for each Snakemake module of ours."""
    earlier = os.environ.get(_RECORDS_VARIABLE, "")
    os.environ[_RECORDS_VARIABLE] = f"{path} {earlier}"


def records() -> tuple[list[Path], bool]:
    """Return the records in which a job should look for itself, and whether a run started the job.

    A job that was started by hand gets all the records of the folder, the latest first.
    """
    announced = map(Path, os.environ.get(_RECORDS_VARIABLE, "").split())
    existing = [path for path in announced if path.exists()]
    if existing:
        return existing, True
    return sorted(FOLDER.glob("*.json"), key=os.path.getmtime, reverse=True), False


def read_record(path: Path) -> dict[str, Any]:
    """Return a record's `config` and `files`."""
    return json.loads(path.read_bytes())


def claim(own: Path, outputs: set[str]) -> None:
    """Mark the run of the record `own` as at work until this process ends. Refuse if another uses its `outputs`.

    Keep a copy of any result that the run is about to replace, but that no job is known to have written.
    """
    content = read_record(own)
    folder = Path(RESULTS, content["config"]["name"])
    with locked(FOLDER / "lock"):
        for other in filter(is_locked, FOLDER.glob("*.running")):
            their_files = read_record(other.with_suffix(".json"))["files"]
            shared = outputs.intersection(their_files)
            if shared:
                raise SignsubError(f"Another run in this folder uses {min(shared)}. Wait until it has ended.")
        _locks_until_exit.enter_context(locked(own.with_suffix(".running"), shared=True))
        _locks_until_exit.enter_context(locked(mark_started(own, folder), shared=True))
    results = [path for path in map(Path, content["files"]) if folder in path.parents]
    if copies := copy_unstamped(folder, results):
        print(f"Results that may have been edited are made again. Their copies are in {copies}.", file=sys.stderr)


def mark_started(path: Path, folder: Path) -> Path:
    """Note in the cache that this record is of the run last started for `folder`, which is results/NAME.

    Pruning then spares what the run still needs, even if it is interrupted. Return the list of the run's files there.
    """
    last = users.last_run(folder.name)
    if last and last.stem == path.stem and folder.exists():
        return last
    earlier_runs.adopt(FOLDER)
    return users.note_start(folder.name, path.stem, read_record(path)["files"])


def files_in_use() -> Iterator[str]:
    """Yield the files of every run of which Snakemake, or any job, is still at work."""
    for path in FOLDER.glob("*.json"):
        if is_locked(path) or is_locked(path.with_suffix(".running")):
            yield from read_record(path)["files"]
    for path in users.runs_at_work():
        yield from users.files_of(path)


def announce_forced(plan: Plan, words: Iterable[str]) -> None:
    """Tell the jobs which of the plan's rules and files the user forces, given the words of the command line."""
    known = {name for job in plan.jobs.values() for name in (job.rule, *job.outputs)}
    for word in words:
        matches = known & _readings(word)
        if matches:
            # The longest is meant: `x_figure_my_pool` is the rule `figure_my_pool`, and not `pool`.
            _forced.add(max(matches, key=len))
    os.environ[_FORCED_VARIABLE] = json.dumps([_RUN_ID, sorted(_forced)])


def _readings(word: str) -> set[str]:
    """Return what a word may name: a file, a rule, or a rule to which a parent workflow gave a prefix like `x_`."""
    as_given = os.path.relpath(word or ".")
    without_prefix = {word[underscore.end() :] for underscore in re.finditer("_", word)}
    return {as_given} | without_prefix


def forced_by(job: Job) -> str | None:
    """Return the id of the present run if it forces this job, or any job upstream of it; else None."""
    run_id, forced = json.loads(os.environ.get(_FORCED_VARIABLE, "[null, []]"))
    if not forced:
        return None
    for each in chain([job], job.ancestors()):
        if any(name in forced for name in (each.rule, *each.outputs)):
            return run_id
    return None

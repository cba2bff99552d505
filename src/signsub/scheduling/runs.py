"""What a run leaves for its jobs, and for others in the same folder: its config and the files that it uses.

A record's locks die with their holders, so a killed run blocks nothing and needs no `--unlock`.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

from signsub.cache.stamps import stamps_of
from signsub.errors import SignsubError
from signsub.files import FORMAT_VERSION, is_locked, locked, write_file
from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan
from signsub.stages.seeds import digest

FOLDER = Path(".snakemake", "signsub")
# Environment variables reach every job, on a cluster too, and unlike a rule's params never make one rerun.
_RECORDS, _FORCED = "SIGNSUB_RECORDS", "SIGNSUB_FORCED"
_RUN, _held = os.urandom(4).hex(), ExitStack()
_forced: set[str] = set()  # of all the workflow's modules


def keep(text: str, ending: str, folder: Path = FOLDER) -> Path:
    """Return a file with this text, named by it, so that no other run can change it."""
    path = folder / f"{digest(text)[:16]}{ending}"
    with locked(folder / "lock"):
        if not path.exists():
            write_file(path, text, holds_lock=True)
    return path


def record(plan: Plan) -> Path:
    """Write a plan's record, and mark it as the latest."""
    files = {path for job in plan.jobs.values() for path in job.outputs}
    files.update((str(job.exact) for job in plan.of_stage("analysis")), (job.log for job in plan.results))
    content = {"format_version": FORMAT_VERSION, "config": plan.config.resolved(), "files": sorted(files)}
    (path := keep(json.dumps(content), ".json")).touch()
    return path


def announce(path: Path) -> None:
    """Tell this process's jobs of a record. A workflow may have several, one for each module."""
    os.environ[_RECORDS] = f"{path} {os.environ.get(_RECORDS, '')}"


def records() -> tuple[list[Path], bool]:
    """Return the records in which to look for a job, and whether they are those of a run that started it."""
    if announced := [path for path in map(Path, os.environ.get(_RECORDS, "").split()) if path.exists()]:
        return announced, True
    return sorted(FOLDER.glob("*.json"), key=os.path.getmtime, reverse=True), False


def read_record(path: Path) -> dict[str, Any]:
    """Return a record's `config` and `files`."""
    return json.loads(path.read_bytes())


def claim(own: Path, outputs: set[str]) -> None:
    """Say, until this process ends, that the run is at work; refuse if it would write what another one uses."""
    with locked(FOLDER / "lock"):
        for other in FOLDER.glob("*.running"):
            if is_locked(other) and (shared := outputs.intersection(read_record(other.with_suffix(".json"))["files"])):
                raise SignsubError(f"Another run in this folder uses {min(shared)}. Wait until it has ended.")
        _held.enter_context(locked(own.with_suffix(".running"), shared=True))


def mark_started(path: Path, folder: Path) -> None:
    """Copy a record to the stamps of results/NAME, so that pruning spares what an interrupted run still needs."""
    if not (copy := stamps_of(folder) / f"started-{path.name}").exists() or not folder.exists():
        with locked(FOLDER / "lock"):
            for earlier in copy.parent.glob("started-*"):
                earlier.unlink()
            write_file(copy, path.read_text(), holds_lock=True)
            folder.mkdir(exist_ok=True)


def files_in_use() -> Iterator[str]:
    """Yield the files of every run that is at work, or that has a job which is."""
    for path in FOLDER.glob("*.json"):
        if is_locked(path) or is_locked(path.with_suffix(".running")):
            yield from read_record(path)["files"]


def announce_forced(plan: Plan, words: Iterable[str]) -> None:
    """Tell the jobs which of the plan's rules and files are among the words that the user forces."""
    names = {name for job in plan.jobs.values() for name in (job.rule, *job.outputs)}
    for word in words:
        # A module's rules may have a prefix; the longest fit tells `x_figure_my_pool` from `x_pool`.
        fits = names & {os.path.relpath(word or "."), *(word[gap.end() :] for gap in re.finditer("_", word))}
        _forced.update(sorted(fits, key=len)[-1:])
    os.environ[_FORCED] = json.dumps([_RUN, sorted(_forced)])


def forced_by(job: Job) -> str | None:
    """Return a name for this run, if it forces the job or one that the job rests on."""
    run, names = json.loads(os.environ.get(_FORCED, "[null, []]"))
    jobs = chain([job], job.ancestors()) if names else ()
    return run if any(name in names for each in jobs for name in (each.rule, *each.outputs)) else None

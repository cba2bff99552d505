"""Telling Snakemake which jobs are out of date.

Snakemake goes by file times. We do not: a cached file is current if it exists, and a result if its stamp holds (see
`cache.stamps`). Three devices make Snakemake come to our answer:

- An input is marked `ancient`, which tells Snakemake to ignore its time.
- Each result has an extra input, its *reminder*, which we rewrite when the result is out of date.
- A finished file that must not be made again is left out of its rule's wildcard, so that no rule can make it.

None of them changes a job's inputs, params or command, so they work under any of Snakemake's rerun triggers.
"""

import os
import re
import time
from collections.abc import Iterable
from pathlib import Path

from snakemake.io import ancient

from signsub.scheduling import runs
from signsub.scheduling.jobs import CachedJob, Job, ResultJob
from signsub.scheduling.plan import Plan


def inputs_of(job: Job, role: str) -> list[str]:
    """Return the files of one of a job's inputs, marked `ancient` unless the job has to run.

    The mark keeps a newer input from rerunning a finished job. But once Snakemake has decided to run some job, it
    stops checking those downstream: it runs the ones that depend on it through an unmarked input, and skips the rest.
    So a job that is forced or out of date needs unmarked inputs, or it could be skipped.
    """
    paths = job.inputs(role)
    is_stale_result = isinstance(job, ResultJob) and not job.is_done()
    if is_stale_result or runs.forced_by(job):
        return paths
    return [ancient(path) for path in paths]


def reminder_file(job: ResultJob) -> Path:
    """Return the path of a result's reminder, and create the file if it is missing."""
    path = runs.FOLDER / "reminders" / job.stage / job.name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return path


def reminder(job: ResultJob) -> str:
    """Return a result's reminder as an input: `ancient` if the result is current, and otherwise newer than it."""
    path = reminder_file(job)
    if job.is_done():
        return ancient(str(path))
    # The content must change too, since Snakemake overlooks a newer input whose checksum is the same.
    path.write_text(f"{time.time_ns()}\n")
    now = path.stat().st_mtime
    for output in job.outputs:
        # An output written by a host whose clock is ahead would still look newer.
        if os.path.exists(output) and os.path.getmtime(output) >= now:
            os.utime(output, (now - 1, now - 1))
    return str(path)


def names_to_make(plan: Plan, targets: Iterable[str]) -> str:
    """Return a regular expression for the names of the cached files that the rules may make.

    It leaves out finished files whose input was deleted, such as a measurement without its ensemble. If new work
    samples that ensemble again, Snakemake would redo the measurement too; a file with no rule it takes as given.
    Files that the user asks for, or forces, keep their rule.
    """
    asked_for = set(map(os.path.normpath, targets))
    done = {job for job in plan.jobs.values() if isinstance(job, CachedJob) and job.is_done()}
    left_out = []
    for job in done:
        lost_an_input = not done.issuperset(job.needs)
        if lost_an_input and job.outputs[0] not in asked_for and not runs.forced_by(job):
            left_out.append(re.escape(job.name))
    if not left_out:
        return ".+"
    any_left_out = "|".join(sorted(left_out))
    return rf"(?!(?:{any_left_out})\.h5).+"

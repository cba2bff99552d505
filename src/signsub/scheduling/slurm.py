"""How a run learns that a SLURM job has ended, even if SLURM does not always answer.

Snakemake's SLURM plugin waits for ever in three cases: if five queries fail in a row, if `squeue` has forgotten a job
before it was seen to end, and if `sacct` reports a job as "CANCELLED by" someone. A `Watch` stands between the plugin
and SLURM, and prevents all three.
"""

import shlex
import subprocess
import time
from collections.abc import AsyncIterator
from functools import cache
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake.exceptions import WorkflowError
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status,
    query_job_status_sacct,
    query_job_status_squeue,
)

_LONGEST_SILENCE_MINUTES = 60
_FORGOTTEN_AFTER_SECONDS = 60  # some sites serve `squeue` from a cache, which lacks the newest jobs
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")

_check_active_jobs = plugin.Executor.check_active_jobs


def status_command() -> str:
    """Return `sacct`, which forgets no job, if the cluster has the accounting that it needs; and else `squeue`."""
    try:
        subprocess.run(shlex.split(query_job_status_sacct("signsub")), capture_output=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"


def watch_jobs() -> None:
    """Put a `Watch` into the plugin's checks of its jobs, whichever profile has asked for the plugin."""
    watch_of = cache(Watch)
    plugin.Executor.check_active_jobs = lambda executor, jobs: watch_of(executor).check(jobs)


class Watch:
    """Follows the jobs of one of the plugin's executors."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._jobs: list[Any] = []
        self._silent_since: float | None = None
        self._missing_since: dict[str, float] = {}

    async def check(self, jobs: list[Any]) -> AsyncIterator[Any]:
        """Let the plugin report the jobs that have ended, and yield the others."""
        self._jobs = jobs
        plugin.query_job_status = self._query
        unfinished = [job async for job in _check_active_jobs(self._executor, jobs)]
        if jobs and self._silent_since is not None:
            if time.monotonic() - self._silent_since > 60 * _LONGEST_SILENCE_MINUTES:
                raise WorkflowError(
                    f"SLURM has not answered for {_LONGEST_SILENCE_MINUTES} minutes. The submitted jobs go on. "
                    "Run again when `squeue` works and they have ended."
                )
            unfinished = jobs
        for job in unfinished:
            yield job

    async def _query(self, command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        """Return the state of each job by its id, and the seconds that this took; or two Nones if SLURM is silent."""
        began = time.monotonic()
        states = await self._states(command, logger)
        if states is not None:
            self._silent_since = None
            return states, time.monotonic() - began
        if self._silent_since is None:
            self._silent_since = began
            logger.warning(f"SLURM does not answer. The run keeps asking for {_LONGEST_SILENCE_MINUTES} minutes.")
        return None, None

    async def _states(self, command: str, logger: Any) -> dict[str, str] | None:
        """Ask `sacct` if that is the plugin's command, and `squeue` about any job that is left."""
        accounted = None
        if command.startswith("sacct"):
            accounted, _ = await query_job_status(command, logger)
        states = {job_id: state.partition(" by ")[0] for job_id, state in (accounted or {}).items()}
        if all(job.external_jobid in states for job in self._jobs):
            return states
        squeue = query_job_status_squeue(self._executor.run_uuid)
        queued, _ = await query_job_status(f"{squeue} --all", logger)  # hidden partitions too
        if queued is None:
            return None if accounted is None else states
        states = queued | states
        # The plugin takes an UNKNOWN job as ended. Snakemake then finds its output, or else tries it again.
        return states | dict.fromkeys(self._forgotten(states), "UNKNOWN")

    def _forgotten(self, states: dict[str, str]) -> list[str]:
        """Return the ids of the jobs that SLURM's answers have lacked for some time."""
        now = time.monotonic()
        listed = set(map(_without_task, states))
        missing = [
            job.external_jobid
            for job in self._jobs
            if _without_task(job.external_jobid) not in listed and not _names_a_cluster(job)
        ]
        self._missing_since = {job_id: self._missing_since.get(job_id, now) for job_id in missing}
        return [job_id for job_id, since in self._missing_since.items() if now - since >= _FORGOTTEN_AFTER_SECONDS]


def _without_task(job_id: str) -> str:
    """Cut 12_3 to 12, since `squeue` lists the waiting tasks of a job array in one line, as 12_[3-9]."""
    return job_id.partition("_")[0]


def _names_a_cluster(job: Any) -> bool:
    """Return whether a job may be on another cluster than the one that `squeue` lists."""
    return any(job.job.resources.get(name) for name in _CLUSTER_RESOURCES)

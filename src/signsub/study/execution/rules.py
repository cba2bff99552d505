"""What the Snakefile needs from a plan: each rule's inputs, priority and resources, and the command that runs a job."""

import atexit
import fcntl
import gc
import inspect
import math
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from signsub.errors import SignsubError
from signsub.files import try_lock
from signsub.study.captions import caption_of
from signsub.study.execution import client, environment
from signsub.study.execution.server import start_server
from signsub.study.jobs import Job, ResultJob
from signsub.study.plan import Plan

RUN_JOB = 'exec "$SIGNSUB_PYTHON" -I -S "$SIGNSUB_CLIENT" {log:q}'
"""The shell command of every rule."""

CONFIG_KEY = "signsub_config"
"""The `--config` key that names a config file which Snakemake's own reader should not see."""

_SAFETY_FACTOR = 4
_START_UP_MINUTES = 10


class Run:
    """One invocation of Snakemake on one config."""

    def __init__(self, workflow: Any) -> None:
        gc.set_threshold(100_000)  # a large grid is millions of objects, none of them garbage
        self._workflow = workflow
        self._in_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        python = "python" if self._in_conda else sys.executable
        os.environ.update(environment.ONE_THREAD, SIGNSUB_PYTHON=python, SIGNSUB_CLIENT=client.__file__)
        os.environ.pop(environment.SOCKET, None)  # a cluster job must work inside its own allocation
        overrides = dict(workflow.config_settings.config)
        try:
            environment.announce_config(self._config_file(overrides.pop(CONFIG_KEY, None)), overrides)
            self.plan = Plan(environment.announced_config())
        except SignsubError as error:
            raise WorkflowError(str(error)) from None
        if workflow.is_main_process:
            _release_stale_locks(Path(".snakemake"))

    def start(self) -> None:
        """Start the server, and see that it ends with this process."""
        if self._workflow.local_exec:
            # The limit on submissions protects a cluster. Each finished job leaves it one more timer that reruns the
            # scheduler every second, which after a hundred jobs takes a third of a core.
            self._workflow.scheduler.job_rate_limiter = None
        if not self._in_conda and (server := start_server()):
            atexit.register(server.communicate)

    def conda_environment(self, wildcards: Any) -> str | None:
        """Name the environment of envs/environment.yaml, but only under `--sdm conda`: a name needs conda to exist."""
        return "signsub" if self._in_conda else None

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        """Return the input function of a cached stage."""
        return _quick(lambda wildcards: self._job(stage, wildcards).inputs)

    def priority(self, stage: str) -> Callable[[Any], int]:
        """Return the function that puts the jobs with the longest way to go first."""
        return _quick(lambda wildcards: math.ceil(self.plan.seconds_to_finish[self._job(stage, wildcards)]))

    def memory(self, stage: str) -> Callable[[Any, int], int]:
        """Return the function that gives a job's megabytes, doubled on each retry."""
        return _quick(lambda wildcards, attempt: math.ceil(self._job(stage, wildcards).memory_mb) * 2 ** (attempt - 1))

    def minutes(self, stage: str) -> Callable[[Any, int], int]:
        """Return the function that gives a job's time limit, doubled on each retry."""
        return _quick(lambda wildcards, attempt: _minutes(self._job(stage, wildcards)) * 2 ** (attempt - 1))

    def named_jobs(self, stage: str) -> dict[str, Job]:
        """Return the jobs that write under results/NAME, by a name for each one's rule."""
        named: dict[str, Job] = {}
        for job in self.plan.of_stage(stage):
            name = re.sub(r"\W", "_", f"{stage}_{job.name.partition('/')[2]}")
            short = name.rpartition("_")[0]
            named[name if short in named else short] = job
        return named

    def captions(self) -> dict[str, str]:
        """Return the report's caption of each result, by its path."""
        results = [job for job in self.plan.jobs.values() if isinstance(job, ResultJob) and job.files]
        return {job.paths[0]: caption_of(job, self.plan.config) for job in results}

    def _job(self, stage: str, wildcards: Any) -> Job:
        try:
            return self.plan.jobs[stage, wildcards.job]
        except KeyError:
            raise WorkflowError(f"This config, with this code, has no {stage} named {wildcards.job}.") from None

    def _config_file(self, named: str | None) -> Path:
        given = [Path(unquote(named))] if named else list(self._workflow.overwrite_configfiles)
        if len(given) > 1:
            raise SignsubError("Give one --configfile: a config stands alone, and is not merged with another.")
        candidates = given or [Path("config.yaml"), Path(self._workflow.basedir, "config.yaml")]
        return next((path for path in candidates if path.exists()), candidates[0]).absolute()


def _quick(function: Any) -> Any:
    """Store a function's signature, which Snakemake would otherwise work out a dozen times for each job."""
    function.__signature__ = inspect.signature(function)
    return function


def _minutes(job: Job) -> int:
    return _START_UP_MINUTES + math.ceil(_SAFETY_FACTOR * job.seconds / 60)


def _release_stale_locks(folder: Path) -> None:
    """Remove the locks that a killed Snakemake left, so that the next run needs no `--unlock`.

    Every run holds a shared lock that dies with it, so whoever can take that lock alone knows that no run is alive.
    """
    folder.mkdir(exist_ok=True)
    alive = (folder / "signsub.alive").open("a+")
    atexit.register(alive.close)
    if try_lock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB):
        for lock in folder.glob("locks/*.lock"):
            lock.unlink()
    try_lock(alive, fcntl.LOCK_SH)

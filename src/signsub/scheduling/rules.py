"""What the rules in workflow/rules ask of a config: their jobs' inputs, priority and resources."""

import atexit
import inspect
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from signsub.config.overrides import from_snakemake
from signsub.errors import SignsubError
from signsub.options.values import lattice_name
from signsub.scheduling import client, reruns, runs
from signsub.scheduling.captions import caption_of
from signsub.scheduling.jobs import Job, ResultJob
from signsub.scheduling.options import read_options
from signsub.scheduling.plan import Plan
from signsub.scheduling.process import prepare_process

_SAFETY_FACTOR, _START_UP_MINUTES, _SPARE_RETRIES = 4, 10, 2


class Study:
    """One config, as its Snakefile sees it. Each `X_of` is a function of a job's wildcards."""

    def __init__(self, config: Mapping[str, Any], configfiles: Sequence[str | Path]) -> None:
        prepare_process()
        with _without_traceback():
            self._options, self._words = read_options(sys.argv[1:])
            self.plan = Plan(from_snakemake(config, configfiles))
            self._record = runs.record(self.plan)
        runs.announce(self._record)
        self._cached = {job.name: job for job in self.plan.jobs.values()}
        if self._options.target_jobs is None:  # else this is one job on a cluster, which is always forced
            forced = [*(self._options.forcerun or ()), *(self._words if self._options.force else ())]
            every = {job.rule for job in self.plan.jobs.values()} if self._options.forceall else ()
            runs.announce_forced(self.plan, [*forced, *every])

        self.contour_of = self._of(lambda job: reruns.inputs_of(job, "contour"))
        self.pool_of = self._of(lambda job: reruns.inputs_of(job, "pool"))
        self.warm_start_of = self._of(lambda job: reruns.inputs_of(job, "warm_start"))
        self.training_of = self._of(lambda job: reruns.inputs_of(job, "training"))
        self.ensemble_of = self._of(lambda job: reruns.inputs_of(job, "ensemble"))
        self.measurements_of = self._of(lambda job: reruns.inputs_of(job, "measurement"))
        self.priority_of = self._of(lambda job: math.ceil(self.plan.seconds_to_finish[job]))
        limit = self.plan.config.minutes_per_job
        self.memory_of = self._growing(lambda job, factor: math.ceil(job.memory_mb) * min(factor, 4))
        self.minutes_of = self._growing(lambda job, factor: min(_minutes(job) * factor, limit))

    def files(self, stage: str, study: str, /, **columns: Any) -> list[str]:
        """Return the cached files of a stage behind the rows of a study that have these values, for a user's rule."""
        found: list[str] = []
        for _, point, analysis in self.plan.rows.get(study, ()):
            known = {"method": point.method, "lattice": lattice_name(point.model)}
            if columns.items() <= (known | point.model | point.axes).items():
                behind = self.plan.jobs[str(analysis)].files_behind() | {"analysis": [str(analysis)]}
                found += behind.get(stage, ())
        if not found:
            raise WorkflowError(f"No row of a study {study!r} with {columns} has a file of the stage {stage!r}.")
        return list(dict.fromkeys(found))

    def input_of(self, job: ResultJob, role: str) -> Callable[[Any], list[str]]:
        """Return the function that gives a named input of a result."""
        return lambda wildcards: reruns.inputs_of(job, role)

    def reminder_of(self, job: ResultJob) -> Callable[[Any], str]:
        """Return the function that gives the input by which Snakemake learns that a result is out of date."""
        reruns.reminder_file(job)  # Snakemake lists a folder once, and would miss a file that came later
        return lambda wildcards: reruns.reminder(job)

    def job_pattern(self) -> str:
        """Return the constraint on the wildcard {job}."""
        return ".+" if self._options.target_jobs else reruns.names_to_make(self.plan, self._words)

    def retries_for(self, stage: str) -> int | None:
        """Return enough retries for a job that outlasts `minutes_per_job`; None leaves them to the profile."""
        spans = max(map(_minutes, self.plan.of_stage(stage)), default=0) / self.plan.config.minutes_per_job
        return _SPARE_RETRIES + math.ceil(spans) if spans > 1 else None

    def conda_environment(self, wildcards: Any) -> str | None:
        """Name the environment of envs/environment.yaml, but only under `--sdm conda`: a name needs conda to exist."""
        return "signsub" if self._options.use_conda or "conda" in (self._options.sdm or ()) else None

    caption_of = staticmethod(caption_of)

    def start(self) -> None:
        """Claim the run's files, and start the server that spares each job its imports."""
        from signsub.scheduling.server import start_server

        jobs = {*self.plan.pending(self._words), *filter(runs.forced_by, self.plan.jobs.values())}
        with _without_traceback():
            runs.claim(self._record, {job.outputs[0] for job in jobs})
        if not (self.conda_environment(None) or client.SOCKET in os.environ) and (server := start_server()):
            atexit.register(server.communicate)

    def _job(self, wildcards: Any) -> Job:
        if wildcards.job not in self._cached:
            raise WorkflowError(f"This config, with this code, has no job named {wildcards.job}.")
        return self._cached[wildcards.job]

    def _of(self, function: Callable[[Job], Any]) -> Callable[[Any], Any]:
        return _quick(lambda wildcards: function(self._job(wildcards)))

    def _growing(self, function: Callable[[Job, int], int]) -> Callable[[Any, int], int]:
        return _quick(lambda wildcards, attempt: function(self._job(wildcards), 2 ** (attempt - 1)))


def default_config(basedir: str) -> str:
    """Return the config.yaml of the working folder, or else the checkout's."""
    shipped = Path(basedir, "config.yaml")
    return str(shipped) if shipped.exists() and not Path("config.yaml").exists() else "config.yaml"


@contextmanager
def _without_traceback() -> Iterator[None]:
    try:
        yield
    except SignsubError as error:
        raise WorkflowError(str(error)) from None


def _quick(function: Any) -> Any:
    """Store a function's signature, which Snakemake would otherwise work out a dozen times for each job."""
    function.__signature__ = inspect.signature(function)
    return function


def _minutes(job: Job) -> int:
    return _START_UP_MINUTES + math.ceil(_SAFETY_FACTOR * job.seconds / 60)

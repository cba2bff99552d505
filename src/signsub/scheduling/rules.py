"""The code that runs in Snakemake's own process, and gives the rules their jobs' inputs, priority and resources."""

import atexit
import gc
import importlib.metadata
import inspect
import math
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from signsub.config.overrides import from_snakemake
from signsub.errors import SignsubError
from signsub.files import name_the_user
from signsub.options.values import lattice_name
from signsub.scheduling import client, conda, reruns, runs, settings
from signsub.scheduling.captions import caption_of
from signsub.scheduling.jobs import Job, ResultJob
from signsub.scheduling.own_code import OWN_CODE_TRIED, try_own_code
from signsub.scheduling.plan import Plan
from signsub.scheduling.profiles import options_with_profiles

# A cluster job asks for this many times its estimated time, and some minutes to start.
_TIME_MARGIN = 4
_START_UP_MINUTES = 10
# It asks for this many times its estimated memory. It also holds the two Snakemakes that start it.
_MEMORY_MARGIN = 1.5
_LEAST_MEMORY_MB = 1200
_MOST_MEMORY_GROWTH = 4  # over all retries
_SPARE_RETRIES = 2


class Study:
    """One config, with all its studies, as the Snakefile sees it.

    The rules of the cached stages have one wildcard, {job}, which is a job's name. The attributes `contour_of`,
    `memory_of` and so on are functions of that wildcard, for Snakemake to call.
    """

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        prepare_process()
        with _without_traceback(), chdir(workflow.rundir):  # profiles are found from where the user started Snakemake
            # The words that are no option of ours include the targets.
            self._options, self._words = options_with_profiles(sys.argv[1:], Path(workflow.basedir))
        with _without_traceback():
            self.plan = Plan(from_snakemake(config, workflow.configfiles))
            self._record = runs.record(self.plan)
        runs.announce(self._record)
        self._jobs_by_name = {job.name: job for job in self.plan.jobs.values()}
        # On a cluster, each job starts a Snakemake of its own with --target-jobs and --force, which is not the user's.
        if self._options.target_jobs is None:
            runs.announce_forced(self.plan, self._forced_words())
        self._prepare_snakemake(workflow)

        self.conda_environment = self._conda_environment()
        self.filling_of = self._input_function("filling")
        self.contour_of = self._input_function("contour")
        self.pool_of = self._input_function("pool")
        self.warm_start_of = self._input_function("warm_start")
        self.training_of = self._input_function("training")
        self.ensemble_of = self._input_function("ensemble")
        self.measurements_of = self._input_function("measurement")
        self.priority_of = _with_signature(lambda wildcards: self._priority(self._job(wildcards)))
        self.memory_of = self._resource_function(self._memory_mb)
        self.minutes_of = self._resource_function(self._time_limit)

    def files(self, stage: str, study: str, /, **columns: Any) -> list[str]:
        """Return, for a user's own rule, one stage's cached files for the rows of a study that have these values."""
        found: list[str] = []
        for _, point, analysis in self.plan.rows.get(study, ()):
            values = {"method": point.method, "lattice": lattice_name(point.model)} | point.model | point.axes
            has_the_values = columns.items() <= values.items()
            if has_the_values:
                by_stage = self.plan.jobs[str(analysis)].files_behind() | {"analysis": [str(analysis)]}
                found += by_stage.get(stage, ())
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
        if self._options.target_jobs:  # one job on a cluster: what runs has been decided
            return ".+"
        return reruns.names_to_make(self.plan, self._words)

    def retries_for(self, stage: str) -> int | None:
        """Return a cluster job's retries, with enough for one that outlasts `minutes_per_job`.

        A rule's retries override Snakemake's option, so this is None wherever that is given: by the user, or by
        Snakemake, which starts the two Snakemakes inside a cluster's job with --retries 0.
        """
        on_a_cluster = self._options.executor and self._options.executor[-1] != "local"
        if self._options.retries or not on_a_cluster:
            return None
        longest = max(map(_minutes, self.plan.of_stage(stage)), default=0)
        attempts = math.ceil(longest / self.plan.config.minutes_per_job)  # each resumes from the last one's checkpoint
        return attempts + _SPARE_RETRIES if attempts > 1 else _SPARE_RETRIES

    caption_of = staticmethod(caption_of)

    def start(self) -> None:
        """Try the user's classes, claim the run's files, and start the server that spares each job its imports."""
        from signsub.scheduling.server import start_server

        forced = {job for job in self.plan.jobs.values() if runs.forced_by(job)}
        to_run = self.plan.pending(self._words) | forced
        with _without_traceback():
            if OWN_CODE_TRIED not in os.environ:
                try_own_code(job.step.point for job in self.plan.of_stage("analysis") if job in to_run)
            runs.claim(self._record, {job.outputs[0] for job in to_run})
        # Under conda the jobs need another Python than ours. Another module of the workflow may have a server already.
        if self._uses_conda() or client.SOCKET in os.environ:
            return
        server = start_server()
        if server:
            atexit.register(server.communicate)  # closes its input, which ends it, and waits

    def _prepare_snakemake(self, workflow: Any) -> None:
        """Give Snakemake our settings, unless we are a module of another workflow, whose rules need its own."""
        from signsub.scheduling import slurm  # its plugin is slow to import, unless Snakemake has done so

        slurm.watch_jobs()
        is_module = len(workflow.included_stack) > 1
        if not is_module:
            settings.adjust(workflow, self._options)

    def _conda_environment(self) -> str | Callable[[Any], None]:
        """Return the rules' environment file. Without conda they name none, or reports would list it as used."""
        if not self._uses_conda() and not self._options.containerize:
            return lambda wildcards: None
        conda.put_command_on_path()
        return str(conda.environment_file())

    def _uses_conda(self) -> bool:
        return self._options.use_conda or "conda" in (self._options.sdm or ())

    def _forced_words(self) -> list[str]:
        """Return the rules and files that the command line forces to run."""
        words = list(self._options.forcerun or ())
        if self._options.force:
            words += self._words
        if self._options.forceall:
            words += {job.rule for job in self.plan.jobs.values()}
        return words

    def _job(self, wildcards: Any) -> Job:
        if wildcards.job not in self._jobs_by_name:
            raise WorkflowError(f"This config, with this code, has no job named {wildcards.job}.")
        return self._jobs_by_name[wildcards.job]

    def _input_function(self, role: str) -> Callable[[Any], list[str]]:
        return _with_signature(lambda wildcards: reruns.inputs_of(self._job(wildcards), role))

    def _resource_function(self, amount: Callable[[Job, int], int]) -> Callable[[Any, int], int]:
        """Return `amount(job, growth)` as a function for Snakemake, with a growth that doubles at each retry."""
        return _with_signature(lambda wildcards, attempt: amount(self._job(wildcards), 2 ** (attempt - 1)))

    def _priority(self, job: Job) -> int:
        """Start first the jobs at the head of the longest chains of work."""
        return math.ceil(self.plan.seconds_to_finish[job])

    def _memory_mb(self, job: Job, growth: int) -> int:
        at_first = max(math.ceil(_MEMORY_MARGIN * job.memory_mb), _LEAST_MEMORY_MB)
        return at_first * min(growth, _MOST_MEMORY_GROWTH)

    def _time_limit(self, job: Job, growth: int) -> int:
        return min(_minutes(job) * growth, self.plan.config.minutes_per_job)


def default_config(basedir: str) -> str:
    """Return the config.yaml of the working folder, or else the checkout's."""
    shipped = Path(basedir, "config.yaml")
    return str(shipped) if shipped.exists() and not Path("config.yaml").exists() else "config.yaml"


def prepare_process() -> None:
    """Set up Snakemake's own process, and the environment that its jobs inherit."""
    gc.set_threshold(100_000)  # a large grid is millions of objects, none of them garbage
    name_the_user()
    # A cluster job inherits the address of the submitting run's server, but must work inside its own allocation.
    os.environ.pop(client.SOCKET, None)
    _put_signsub_on_path()
    threading.Thread(target=_cancel_timers_at_exit, daemon=True).start()


def _put_signsub_on_path() -> None:
    """Let the rules' shell commands find this installation's `signsub`, even if its environment is not activated."""
    installed = importlib.metadata.files("signsub") or []
    scripts = [Path(str(file.locate())).resolve() for file in installed if file.name == "signsub"]
    for script in scripts:
        on_path = Path(shutil.which("signsub") or "").resolve()
        if on_path != script:
            os.environ["PATH"] = f"{script.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"


def _cancel_timers_at_exit() -> None:
    """Cancel the timers of Snakemake's scheduler, for which Python would wait after the run has ended.

    They last as long as the span of max-jobs-per-timespan: a minute, unless the user has set another.
    """
    threading.main_thread().join()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


@contextmanager
def _without_traceback() -> Iterator[None]:
    try:
        yield
    except SignsubError as error:
        raise WorkflowError(str(error)) from None


def _with_signature(function: Any) -> Any:
    """Store a function's signature, which Snakemake would otherwise work out a dozen times for each job."""
    function.__signature__ = inspect.signature(function)
    return function


def _minutes(job: Job) -> int:
    """Return the time to ask a cluster for, if there were no limit."""
    return _START_UP_MINUTES + math.ceil(_TIME_MARGIN * job.seconds / 60)

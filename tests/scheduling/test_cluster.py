"""What a cluster is asked for, and how it is asked, without a cluster."""

import asyncio
import logging
import os
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import yaml
from snakemake.exceptions import WorkflowError
from snakemake_executor_plugin_slurm import Executor, ExecutorSettings

from signsub.scheduling import rules, slurm
from signsub.scheduling.shipped import workflow_folder


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Return a function that sets what SLURM's commands print. One that is given None fails, as all do at first."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def answer(**outputs):
        for name, output in outputs.items():
            script = "exit 1" if output is None else f"echo '{output}'"
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    answer(sacct=None, squeue=None, scontrol=None)
    return answer


def test_sacct_is_preferred_where_it_works(commands):
    assert slurm.status_command() == "squeue"
    commands(sacct="")
    assert slurm.status_command() == "sacct"


class Following(Executor):
    """The plugin's executor, with the job 7 submitted, a clock that the test sets, and no Snakemake around it."""

    def __init__(self, command, job_id="7", **resources):
        self.workflow = SimpleNamespace(executor_settings=ExecutorSettings(status_command=command))
        self.logger = logging.getLogger("plugin")
        self.run_uuid = "run"
        self.status_rate_limiter = nullcontext()
        self.next_seconds_between_status_checks = 1
        self._status_query_calls = self._status_query_failures = 0
        self._status_query_total_seconds = self._status_query_max_seconds = 0
        self._status_query_min_seconds = None
        self._status_query_cycle_rows = []
        log = SimpleNamespace(exists=lambda: False)
        job = SimpleNamespace(resources=resources)
        self.jobs = [SimpleNamespace(external_jobid=job_id, aux={"slurm_logfile": log}, job=job)]
        self.reports = []

    def report_job_success(self, job):
        self.reports.append("ended")

    def report_job_error(self, job, **details):
        self.reports.append("failed")

    def check_at(self, minute):
        """Check the job as Snakemake does, and return all that is known of it; nothing, if it was lost."""

        async def check():
            return [job async for job in self.check_active_jobs(self.jobs)]

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(slurm, "time", SimpleNamespace(monotonic=lambda: 60.0 * minute))
            self.jobs = asyncio.run(check())
        return self.reports + ["followed"] * len(self.jobs)


@pytest.fixture
def watched(commands):
    commands(scontrol="MinJobAge = 300 sec")
    slurm.watch_jobs()
    return commands


@pytest.mark.parametrize("command", ["squeue", "sacct"])
def test_a_job_is_kept_while_slurm_is_silent(watched, command, caplog):
    executor = Following(command)
    assert executor.check_at(0) == executor.check_at(50) == ["followed"]
    assert caplog.text.count("SLURM does not answer") == 1
    watched(**{command: "7|RUNNING"})
    assert executor.check_at(55) == ["followed"]
    watched(**{command: None})
    assert executor.check_at(70) == ["followed"]  # each silence counts from its own start
    watched(**{command: "7|COMPLETED"})
    assert executor.check_at(75) == ["ended"]


def test_a_silence_without_end_stops_the_run(watched):
    executor = Following("squeue")
    executor.check_at(0)
    with pytest.raises(WorkflowError, match="not answered for 60 minutes"):
        executor.check_at(61)


@pytest.mark.parametrize(
    ("sacct", "squeue", "outcome"),
    [
        (None, "7|COMPLETED", "ended"),
        ("", "7|COMPLETED", "ended"),
        ("", None, "followed"),
        ("7|CANCELLED by 1000", None, "failed"),
    ],
)
def test_the_end_of_a_job_is_seen_whatever_sacct_does(watched, sacct, squeue, outcome):
    watched(sacct=sacct, squeue=squeue)
    assert Following("sacct").check_at(0) == [outcome]


@pytest.mark.parametrize(
    ("job", "outcome"),
    [({}, "ended"), ({"job_id": "8_3"}, "followed"), ({"clusters": "another"}, "followed")],
)
def test_a_job_that_squeue_has_forgotten_has_ended(watched, job, outcome):
    watched(squeue="8_[2-5]|PENDING")
    executor = Following("squeue", **job)
    assert executor.check_at(0) == ["followed"]
    assert executor.check_at(2) == [outcome]


@pytest.fixture
def study_of(tmp_path, monkeypatch):
    """Return a function from a config and Snakemake's options to what the rules ask."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(rules, "prepare_process", lambda: None)

    def study(config, *words):
        monkeypatch.setattr("sys.argv", ["snakemake", *words])
        workflow = SimpleNamespace(configfiles=[], rundir=tmp_path, basedir=tmp_path, included_stack=[], execute=None)
        return rules.Study(config, workflow)

    return study


@pytest.mark.parametrize("limit", [None, 15])
def test_no_attempt_asks_for_more_than_the_limit_and_the_retries_make_up_for_it(study_of, limit):
    config = yaml.safe_load((workflow_folder() / "workflow/configs/beyond.yaml").read_text())
    study = study_of(config | ({"minutes_per_job": limit} if limit else {}), "--executor", "slurm")
    longest = max(study.plan.of_stage("training"), key=lambda job: job.seconds)
    asked = [study.minutes_of(SimpleNamespace(job=longest.name), attempt) for attempt in range(1, 9)]
    assert max(asked) == (limit or 240)
    assert sum(asked[: 1 + study.retries_for("training")]) * 60 > 4 * longest.seconds


@pytest.mark.parametrize(("expected", "asked"), [(300, [1200, 2400, 4800, 4800]), (2000, [3000, 6000, 12000, 12000])])
def test_a_job_asks_for_more_memory_than_it_is_expected_to_use(study_of, expected, asked):
    study = study_of({"name": "a", "studies": {"s": {"model": {"kind": "toy", "epsilon": 0.5}, "samples": 2048}}})
    study._jobs_by_name["job"] = SimpleNamespace(memory_mb=expected)
    assert [study.memory_of(SimpleNamespace(job="job"), attempt) for attempt in (1, 2, 3, 4)] == asked

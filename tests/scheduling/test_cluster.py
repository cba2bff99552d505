"""What a cluster is asked for, and how it is asked, without a cluster."""

import os
from types import SimpleNamespace

import pytest
import yaml

from signsub.cli.snakemake_command import workflow_folder
from signsub.scheduling import rules
from signsub.scheduling.slurm import status_command


@pytest.mark.parametrize(
    ("age", "accounting", "command"), [(300, False, "squeue"), (30, True, "sacct"), (30, False, None), (0, False, None)]
)
def test_jobs_are_followed_in_a_way_that_cannot_lose_one(tmp_path, monkeypatch, age, accounting, command):
    for name, script in {
        "scontrol": f"echo 'MinJobAge      = {age} sec'",
        "sacct": f"exit {int(not accounting)}",
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    if command:
        assert status_command() == command
    else:
        with pytest.raises(SystemExit, match="MinJobAge=300"):
            status_command()


@pytest.mark.parametrize("limit", [None, 15])
def test_no_attempt_asks_for_more_than_the_limit_and_the_retries_make_up_for_it(tmp_path, monkeypatch, limit):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr("sys.argv", ["snakemake"])
    monkeypatch.setattr(rules, "prepare_process", lambda: None)
    config = yaml.safe_load((workflow_folder() / "workflow/configs/beyond.yaml").read_text())
    study = rules.Study(config | ({"minutes_per_job": limit} if limit else {}), [])
    longest = max(study.plan.of_stage("training"), key=lambda job: job.seconds)
    asked = [study.minutes_of(SimpleNamespace(job=longest.name), attempt) for attempt in range(1, 9)]
    assert max(asked) == (limit or 240)
    assert sum(asked[: 1 + (study.retries_for("training") or 0)]) * 60 > 4 * longest.seconds

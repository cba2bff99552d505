import ctypes
import os
import re

import pytest

from signsub.scheduling import runs
from signsub.scheduling.runner import run_job
from tests.runs import plan_of


@pytest.mark.slow
def test_a_job_in_one_long_kernel_still_writes_to_its_log(tmp_path, monkeypatch):
    def long_kernel(job, forced_by):
        """Wait for a sign of life in C, which keeps every thread of Python from running."""
        wait = f"for i in $(seq 300); do grep -q Still '{job.log}' && break; sleep 0.1; done"
        ctypes.PyDLL(None).system(wait.encode())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signsub.scheduling.progress._SECONDS_BETWEEN_LOG_LINES", 0.05)
    monkeypatch.setattr("signsub.scheduling.runner._make_cached", long_kernel)
    monkeypatch.setattr("signsub.scheduling.runner.prepare", lambda job: None)
    plan = plan_of()
    [job] = plan.of_stage("ensemble")
    if (child := os.fork()) == 0:  # a job takes over its process's logging
        os._exit(run_job(job, runs.record(plan)))
    assert os.waitpid(child, 0)[1] == 0
    assert re.search(r"(?s)may take about .* MB\.\n.*Still at work.*Done in", (tmp_path / job.log).read_text())

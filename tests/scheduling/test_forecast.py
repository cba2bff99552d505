"""The forecast of a run, against what runs have cost."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
import yaml

from signsub.cli.costs import forecast_of
from signsub.cli.snakemake_command import workflow_folder
from signsub.config.loading import load_config
from signsub.scheduling import machine
from signsub.scheduling.forecast import Forecast
from signsub.scheduling.plan import Plan
from signsub.scheduling.resources import START_UP_SECONDS
from signsub.scheduling.runner import execute
from tests.runs import make, plan_of

TOY = {"kind": "toy", "epsilon": 0.5}


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def is_within_three(expected, measured):
    return measured / 3 < expected < 3 * measured


def behind(training):
    """Return the jobs whose time costs.csv counts as a training's."""
    jobs = [training, *training.after.get("pool", ())]
    for start in training.after.get("warm_start", ()):
        jobs += behind(start)
    return jobs


LONG = [pytest.param(name, marks=pytest.mark.slow) for name in ("paper", "beyond")]


@pytest.mark.parametrize("name", [*LONG, "hubbard", "fermions", "scalars"])
def test_the_time_of_each_published_study_is_forecast_within_a_factor_of_three(name):
    plan = Plan(load_config(workflow_folder() / f"workflow/configs/{name}.yaml"))
    costs = pd.read_csv(workflow_folder() / f"results/{name}/tables/costs.csv")
    rows = [row for rows in plan.rows.values() for row in rows]
    expected = Counter()
    measured = Counter()
    seen = set()
    for row, line in zip(rows, costs.to_dict("records"), strict=True):
        [measurement] = plan.jobs[str(row.analysis)].after["measurement"]
        columns = {
            "measuring_seconds": [measurement],
            "sampling_seconds": measurement.after["ensemble"],
            "contour_seconds": measurement.after.get("contour", []),
            "training_seconds": [job for each in measurement.after.get("training", ()) for job in behind(each)],
        }
        for column, jobs in columns.items():
            if jobs and jobs[0] not in seen:  # rows share jobs
                seen.add(jobs[0])
                for part in ("all", (row.study, column)):
                    expected[part] += sum(job.seconds - START_UP_SECONDS for job in jobs)
                    measured[part] += line[column]
    long_parts = [part for part, seconds in measured.items() if seconds > 30]
    assert len(long_parts) > 2
    assert [part for part in long_parts if not is_within_three(expected[part], measured[part])] == []


# The peak resident memory, in MB, of the first steps of some large jobs.
MEASURED_MEMORY = [
    ("training", "kind: hubbard, graph: 4x4, u: 6, beta: 6, nt: 60, mu: -1.6", "subtraction: gated", 1121),
    (
        "training",
        "kind: thirring, lattice: 12x12, mu: 0.5",
        "contour: smile, subtraction: {kind: gated, pool: 200000}",
        1175,
    ),
    ("training", "kind: thirring, lattice: 4x4x4, mu: 0.75", "contour: smile, subtraction: gated", 780),
    (
        "training",
        "kind: thirring, lattice: 32x32, mu: 0.5",
        "contour: binary, subtraction: {kind: gated, pool: 8192}",
        892,
    ),
    ("training", "kind: thirring, lattice: 6x6, mu: 0.5", "subtraction: {kind: hybrid, training: pool}", 1162),
    (
        "training",
        "kind: thirring, lattice: 8x8, mu: 0.5",
        "subtraction: {kind: gated, width: 256, head: 256, batch: 512}",
        1004,
    ),
    ("contour", "kind: thirring, lattice: 12x12, mu: 0.5", "contour: neural", 914),
    ("measurement", "kind: thirring, lattice: 8x8, mu: 0.5", "contour: {kind: flow, time: 0.08}", 679),
    ("measurement", "kind: thirring, lattice: 16x16, mu: 0.5", "subtraction: hybrid", 985),
    ("measurement", "kind: thirring, lattice: 32x32, mu: 0.5", "subtraction: gated", 449),
]


@pytest.mark.parametrize(("stage", "model", "method", "megabytes"), MEASURED_MEMORY)
def test_the_memory_of_large_jobs_is_forecast_within_a_factor_of_three(stage, model, method, megabytes):
    plan = plan_of(model=yaml.safe_load(f"{{{model}}}"), methods={"m": yaml.safe_load(f"{{{method}}}")})
    assert is_within_three(plan.of_stage(stage)[-1].memory_mb, megabytes)


def test_a_block_of_the_largest_bose_gas_is_forecast_within_a_factor_of_three():
    model = {"kind": "bose", "lattice": "16x16x16x16", "mu": 1}
    plan = plan_of(model=model, methods={"m": {"contour": "turned"}}, samples=1024, streams=1, thermalisation=10)
    [ensemble] = plan.of_stage("ensemble")
    [measurement] = plan.of_stage("measurement")
    assert is_within_three(ensemble.seconds, 230)
    assert is_within_three(measurement.seconds, 19)
    assert is_within_three(ensemble.memory_mb, 2580)
    assert ensemble.disk_mb == pytest.approx(538, rel=0.05)


@pytest.mark.slow
def test_the_size_of_the_files_is_forecast():
    plan = make(model={"kind": "mechanics", "nt": 4, "mu": 0.5}, samples=20_000)
    [ensemble] = plan.of_stage("ensemble")
    assert ensemble.disk_mb == pytest.approx(ensemble.path.stat().st_size / 1e6, rel=0.25)
    written = sum(path.stat().st_size for path in Path("results").rglob("*") if path.is_file())
    assert is_within_three(Forecast(plan.jobs.values()).disk_mb, written / 1e6)


def test_each_stream_is_thermalised_and_fills_a_block():
    [one] = plan_of(samples=1000, streams=1).of_stage("ensemble")
    [many] = plan_of(samples=1000, streams=100).of_stage("ensemble")
    assert many.seconds - START_UP_SECONDS == pytest.approx(100 * (one.seconds - START_UP_SECONDS))
    assert many.disk_mb > 50 * one.disk_mb


@pytest.mark.slow
def test_a_longer_chain_counts_only_its_new_blocks():
    execute(plan_of(model=TOY, samples=2048).of_stage("ensemble")[0])
    [longer] = plan_of(model=TOY, samples=4 * 2048).of_stage("ensemble")
    assert Forecast([longer]).costs[longer].seconds == pytest.approx(0.75 * longer.seconds)
    assert Forecast([longer], forced=[longer]).costs[longer].seconds == longer.seconds


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["ensemble", "contour"])
def test_an_interrupted_job_counts_from_its_checkpoint(monkeypatch, stage):
    def interrupt(self, done, total, remark):
        if 4 * done == total:
            raise KeyboardInterrupt

    monkeypatch.setenv("SIGNSUB_CHECKPOINT_SECONDS", "0")
    monkeypatch.setattr("signsub.scheduling.progress.Progress.__call__", interrupt)
    contour = {"kind": "smile", "steps": 8} if stage == "contour" else "real"
    [job] = plan_of(model=TOY, methods={"m": {"contour": contour}}, samples=4096).of_stage(stage)
    with pytest.raises(KeyboardInterrupt):
        execute(job)
    assert Forecast([job]).head_starts[job] == 0.25


COLD_AND_WARM = """
import sys
from signsub.scheduling.compiling import is_compiled
print(is_compiled("signsub.determinants.algebra"), "torch" in sys.modules)

import numpy as np
from numba.core import event
from signsub.determinants.algebra import invert_each
from signsub.scheduling.compiling import is_compiling, showing_compilation

class Watcher(event.Listener):
    seen = set()
    def on_start(self, _):
        self.seen.add(is_compiling("job.log"))
    on_end = on_start

with showing_compilation("job.log"), event.install_listener("numba:run_pass", Watcher()):
    invert_each(np.eye(2, dtype=complex)[None])
print(Watcher.seen, is_compiling("job.log"), is_compiled("signsub.determinants.algebra"))
"""


@pytest.mark.slow
def test_kernels_are_seen_to_be_cold_then_compiling_and_then_warm(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    output = subprocess.check_output([sys.executable, "-c", COLD_AND_WARM], text=True)
    assert output.splitlines() == ["False False", "{True} False True"]


def test_cold_kernels_count_once_however_many_jobs_run_them(monkeypatch):
    jobs = plan_of(model={"kind": "thirring", "lattice": "4x4", "mu": [0.1, 0.2, 0.3]}).jobs.values()
    monkeypatch.setattr("signsub.scheduling.forecast.is_compiled", lambda module: True)
    warm = Forecast(jobs)
    monkeypatch.setattr("signsub.scheduling.forecast.is_compiled", lambda module: False)
    cold = Forecast(jobs)
    [compiling] = cold.to_compile.values()
    assert not warm.to_compile
    assert cold.seconds - warm.seconds == pytest.approx(compiling)


OWN = """
import signsub
from tests import runs

class Dear(signsub.Model):
    nt: int
    nx: int
    cost: int

    def action(self, z):
        runs.clock += 1e-4 * self.cost * len(z)
        return z.flatten(1).cos().sum(1)
"""


def test_a_users_action_is_timed(monkeypatch):
    monkeypatch.setattr("tests.runs.clock", 0.0, raising=False)
    monkeypatch.setattr("time.process_time", lambda: sys.modules["tests.runs"].clock)
    Path("dear.py").write_text(OWN)
    plan = plan_of(model={"kind": "dear.py:Dear", "lattice": "3x3", "cost": [1, 1000]}, samples=1024, streams=1)
    forecast = forecast_of(plan.of_stage("ensemble"))
    actions = (1024 + 32 * 100) * 9  # one for each variable in each sweep
    seconds = [cost.seconds - START_UP_SECONDS for cost in forecast.costs.values()]
    assert seconds == pytest.approx([1e-4 * actions, 0.1 * actions], rel=0.05)


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": 7e6}),
        ("0::/slurm/job/task", {"slurm/job/task/memory.max": "max", "slurm/job/memory.max": 7e6}),
        ("4:memory:/job\n0::/", {"memory/job/memory.limit_in_bytes": 7e6, "memory/memory.limit_in_bytes": 2**62}),
        ("4:cpu,memory:/docker/unseen", {"memory/memory.limit_in_bytes": 7e6}),
    ],
)
def test_the_machines_memory_is_its_tightest_limit(tmp_path, monkeypatch, groups, limits):
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    assert machine.memory_mb() > 100
    Path("cgroup").write_text(groups)
    for name, limit in limits.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{limit if limit == 'max' else int(limit)}\n")
    assert machine.memory_mb() == 7

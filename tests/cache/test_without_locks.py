"""Jobs that overlap on a file system where locks do nothing."""

import fcntl
import os
from pathlib import Path

import numpy as np
import pytest

from signsub.cache import exact, store
from signsub.cache.checkpoints import Work
from signsub.cache.pieces import write_series
from signsub.scheduling.runner import execute
from tests.runs import GATED, MODEL, make, plan_of

STREAMS = [0, 1]


@pytest.fixture(autouse=True)
def without_locks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SIGNSUB_CHECKPOINT_SECONDS", "0")
    for function in ("flock", "lockf", "fcntl"):
        monkeypatch.setattr(fcntl, function, lambda *_: None)


def next_block(stream, index, last):
    return {"x": np.full(2, (last["x"][-1] if last else 100 * stream) + 1)}


def write(blocks, make_block=next_block, forced_by=None):
    """Write a series in which each block is one more than the last, and check it."""
    path = Path(f"series/streams~0-1_blocks~{blocks}.h5")
    header = store.Header({}, 0, {"streams": STREAMS, "blocks": [0, blocks]})
    write_series(path, header, make_block, Work("ensemble", "code", lambda *_: None, forced_by))
    _, arrays = store.read(path)
    for stream in STREAMS:
        assert arrays[f"stream{stream}/x"][::2].tolist() == [100 * stream + 1 + index for index in range(blocks)]


@pytest.mark.parametrize("at", [(0, 2), (1, 0), (1, 3)])
@pytest.mark.parametrize("rival", [{"blocks": 4}, {"blocks": 2}, {"blocks": 6}, {"blocks": 4, "forced_by": "x"}])
def test_a_series_survives_a_rival_that_finishes_meanwhile(at, rival):
    rivals = [rival]

    def overtaken(stream, index, last):
        if (stream, index) == at and rivals:
            write(**rivals.pop())
        return next_block(stream, index, last)

    write(4, overtaken)
    assert not rivals
    assert not list(Path("results/cache/checkpoints").iterdir())


def test_a_short_series_leaves_the_checkpoints_of_a_long_one():
    def killed(stream, index, last):
        if index == 5:
            raise KeyboardInterrupt
        return next_block(stream, index, last)

    def resumed(stream, index, last):
        computed.append((stream, index))
        return next_block(stream, index, last)

    computed = []
    with pytest.raises(KeyboardInterrupt):
        write(6, killed)
    write(2)
    write(6, resumed)
    assert [index for stream, index in computed if stream == 0] == [5]


def test_a_users_file_in_the_folder_of_a_series_is_not_read():
    write(2)
    Path("series/mine.h5").write_text("not HDF5")
    write(3)


def test_exact_values_survive_a_forced_rival_and_spare_a_users_file(monkeypatch):
    [job, _] = plan_of(model=MODEL | {"mu": [0.1, 0.2]}).of_stage("analysis")
    solve = exact.solve

    def overtaken(model):
        if model.mu == 0.2:
            monkeypatch.setattr(exact, "solve", solve)
            exact.exact_values(job.exact, plan_of().rows["s"][0].point, [], forced_by="x")
        return solve(model)

    job.exact.mkdir(parents=True)
    (job.exact / "mine.h5").touch()
    monkeypatch.setattr(exact, "solve", overtaken)
    values, _ = exact.exact_values(job.exact, job.step.point, job.scan.values(), None)
    assert values.density == solve(exact.build_model(job.step.point.model)).density
    assert (job.exact / "mine.h5").exists()


def at_once(jobs):
    children = []
    for job in jobs:
        child = os.fork()
        if child == 0:
            try:
                execute(job)
                os._exit(0)
            finally:
                os._exit(1)
        children.append(child)
    assert [os.waitpid(child, 0)[1] for child in children] == [0] * len(jobs)


@pytest.mark.slow
def test_each_job_twice_at_once_and_all_analyses_of_a_scan_give_the_table_of_a_lone_run(tmp_path_factory, monkeypatch):
    methods = {"plain": {}, "gated": {"subtraction": GATED}}
    study = {"model": MODEL | {"mu": [0.1, 0.3]}, "methods": methods, "samples": 6000}
    plan = make(**study)
    alone = Path("results/run/tables/s.csv").read_bytes()
    monkeypatch.chdir(tmp_path_factory.mktemp("crowded"))
    for stage in ("contour", "pool", "training", "ensemble", "measurement", "analysis", "table"):
        at_once([job for job in plan.of_stage(stage) for _ in range(2)])
    assert Path("results/run/tables/s.csv").read_bytes() == alone
    assert not list(Path().rglob("*.partial"))
    assert not list(Path("results/cache/checkpoints").rglob("*.h5"))

import io
import shutil
from pathlib import Path

import pytest

from signsub import load
from signsub.cache import store
from signsub.cli import main
from signsub.files import locked
from signsub.scheduling import runs
from tests.runs import GATED, MODEL, make, plan_of

pytestmark = pytest.mark.usefixtures("released")


def stored():
    return {path for path in Path("results/cache").rglob("*.h5") if "exact" not in path.parts}


def pruned():
    before = stored()
    assert main(["cache", "--prune", "--yes"]) == 0
    return before - stored()


def test_prune_removes_what_no_run_uses_and_only_when_confirmed(capsys, monkeypatch):
    methods = {"gated": {"subtraction": GATED | {"warm_start": {"mu": 0.1}}}}
    first = make(methods=methods, model=MODEL | {"mu": [0.3, 0.4]})
    second = make(methods=methods)
    dropped = {Path(path) for path in first.jobs.keys() - second.jobs.keys()}
    for answer in ("", "n\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert main(["cache", "--prune"]) == 0
        listed = capsys.readouterr().out
        assert {path for path in stored() if str(path) in listed} == dropped
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    before = stored()
    main(["cache", "--prune"])
    assert before - stored() == dropped
    assert not {job.stage for job in second.pending()} - {"figure", "curves", "summary"}
    assert all(len(row.samples) for name in ("old", "run") for row in load(f"results/{name}").rows("s"))


def test_a_released_run_keeps_its_files_until_its_folder_is_deleted():
    assert pruned() == set()
    shutil.rmtree("results/old")
    assert pruned()
    assert not list(Path("results/cache").rglob("*"))


def test_cache_shows_the_sizes(capsys):
    assert main(["cache"]) == 0
    [line] = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("ensemble")]
    sizes = [path.stat().st_size for path in Path("results/cache/ensemble").rglob("*.h5")]
    assert line == ["ensemble", str(len(sizes)), f"{sum(sizes) / 1000:.1f}", "kB", "0", "bytes"]


@pytest.mark.parametrize("held_by", ["a job", "a run", "a killed run"])
def test_unfinished_work_is_kept(held_by):
    shorter = {job.path for job in make({"seed": 2}).jobs.values() if job.stage in ("ensemble", "measurement")}
    shutil.rmtree("results/run")
    plan = plan_of({"seed": 2}, samples=8000)
    [longer] = plan.of_stage("ensemble")
    checkpoint = Path(f"results/cache/checkpoints/ensemble-{longer.step.key}-stream0/{longer.code}/3.h5")
    store.write(checkpoint, store.Header({}, 0))
    record = runs.record(plan)
    if held_by == "a killed run":
        runs.mark_started(record, plan.folder)
    with locked({"a job": record, "a run": record.with_suffix(".running")}.get(held_by, Path("other")), shared=True):
        assert {path.parts[2] for path in pruned()} == {"analysis"}
    shutil.rmtree("results/run", ignore_errors=True)
    assert pruned() == shorter | {checkpoint}


def test_nothing_is_pruned_past_a_record_that_cannot_be_read(capsys):
    before = stored()
    Path("results/old/provenance.json").write_text("{")
    assert main(["cache", "--prune", "--yes"]) == 2
    assert "provenance.json" in capsys.readouterr().err
    assert stored() == before

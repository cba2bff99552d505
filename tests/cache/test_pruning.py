import errno
import io
import os
import shutil
from pathlib import Path

import pytest

from signsub import load
from signsub.cache import store, users
from signsub.cache.stamps import stamps_of
from signsub.cli import main
from signsub.files import locked
from signsub.finished.pruning import judge
from signsub.scheduling import runs
from tests.runs import GATED, MODEL, make, plan_of

pytestmark = pytest.mark.usefixtures("released")


def stored():
    return {path for path in Path("results/cache").rglob("*.h5") if "exact" not in path.parts}


def pruned():
    before = stored()
    assert main(["cache", "--prune", "--yes"]) == 0
    return before - stored()


@pytest.mark.slow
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


def test_a_users_own_files_stay_wherever_they_are():
    [series] = Path("results/cache/ensemble").glob("*/smile-*")
    [exact] = Path("results/cache/exact").iterdir()
    own = [series / "cut.h5", series / "streams~0-1_blocks~1.h5.bak", series.parent / "notes.txt", exact / "fit.h5"]
    own += [Path("results/cache", name) for name in ("logs/mine.log", "checkpoints/mine.h5", "stamps/old/mine.json")]
    for path in own:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    shutil.rmtree("results/old")
    pruned()
    assert {path for path in Path("results/cache").rglob("*") if path.is_file()} == set(own)


def test_all_that_a_run_writes_can_be_pruned():
    plan = plan_of(model=MODEL | {"mu": -1e-5}, measure="histogram", methods={"m": {"subtraction": GATED}})
    written = {Path(job.log) for job in plan.jobs.values()}
    written |= {stamps_of(plan.folder) / f"{job.files[0]}.json" for job in plan.results}
    written |= {job.path for job in plan.jobs.values() if job not in plan.results}
    written |= {plan.of_stage("analysis")[0].exact / name for name in ("mu~-1e-05.h5", "mu~None.h5", "masses.h5")}
    assert set(judge(written, in_use=[]).unused) == written


@pytest.mark.parametrize("part", ["ensemble", "ensemble/*", "ensemble/*/smile-*", "ensemble/*/smile-*/*.h5"])
@pytest.mark.parametrize("way", ["link", "mount"])
def test_what_lies_behind_a_link_or_a_mount_in_the_cache_stays(part, way, monkeypatch):
    [path] = Path("results/cache").glob(part)
    [ensemble] = Path("results/cache/ensemble").glob("*/smile-*/*.h5")
    if way == "link":
        path.symlink_to(path.rename("elsewhere").absolute())
    else:
        monkeypatch.setattr(users, "mount_points", lambda: {path.resolve()})
    shutil.rmtree("results/old")
    assert pruned()
    assert ensemble.exists()


def test_a_file_that_a_link_under_results_leads_to_stays():
    [ensemble] = Path("results/cache/ensemble").glob("*/smile-*/*.h5")
    Path("results/best.h5").symlink_to(ensemble.absolute())
    shutil.rmtree("results/old")
    pruned()
    assert stored() == {ensemble}


@pytest.mark.parametrize("linked", ["results/old", "results/old/tables", "results/kept/old", "results/cache/analysis"])
def test_a_link_is_followed_and_nothing_is_pruned_while_it_leads_nowhere(linked, capsys):
    if "kept" in linked:
        os.renames("results/old", linked)
    Path(linked).symlink_to(Path(linked).rename("disk").absolute())
    assert pruned() == set()
    before = stored()
    Path("disk").rename("unmounted")
    assert main(["cache", "--prune", "--yes"]) == 2
    assert f"{linked} leads to" in capsys.readouterr().err
    assert stored() == before


def test_nothing_is_pruned_past_a_folder_that_cannot_be_listed(monkeypatch, capsys):
    def scandir(path):
        if Path(path) == Path("results/old"):
            raise PermissionError(errno.EACCES, "", path)
        return listing(path)

    listing = os.scandir
    before = stored()
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        assert main(["cache", "--prune", "--yes"]) == 2
    assert "results/old: Permission denied" in capsys.readouterr().err
    assert stored() == before


def test_a_result_that_was_edited_is_copied_before_a_run_replaces_it(capsys):
    plan = make()
    table = plan.folder / "tables/s.csv"
    table.write_text("my corrections")
    with runs._locks_until_exit:
        runs.claim(runs.record(plan), {str(table)})
    assert "results/cache/replaced/run" in capsys.readouterr().err
    shutil.rmtree(plan.folder)
    pruned()
    assert [path.read_text() for path in Path("results/cache/replaced").rglob("*.*")] == ["my corrections"]

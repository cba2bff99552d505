"""Pruning a cache that the folders `a` and `b` share."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from signsub.cache import users
from signsub.cli import main
from signsub.scheduling import runs
from tests.runs import MODEL, plan_of

RELEASED = Path(__file__).with_name("stored_by_67411d4")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("a/results/cache", "b/results"):
        Path(folder).mkdir(parents=True)


def link(path, target):
    Path(target).mkdir(parents=True, exist_ok=True)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(path, ignore_errors=True)
    Path(path).symlink_to(Path(target).absolute())


def start(folder, mu):
    """Start a run in a folder, have it sample, and return the file of its ensemble."""
    with chdir(folder):
        plan = plan_of(model=MODEL | {"mu": mu})
        runs.mark_started(runs.record(plan), plan.folder)
        [ensemble] = plan.of_stage("ensemble")
        ensemble.path.parent.mkdir(parents=True)
        ensemble.path.touch()
        return ensemble.path.resolve()


def prune(folder, shared=False):
    with chdir(folder):
        return main(["cache", "--prune", "--yes", *(["--shared"] if shared else [])])


@pytest.mark.parametrize("way", ["link", "mount"])
def test_a_cache_that_lies_elsewhere_is_not_pruned_unasked(way, capsys, monkeypatch):
    """It may have been filled by a release that noted no users."""
    if way == "link":
        link("a/results/cache", "shared")
    else:
        mounts = {Path("a/results/cache").resolve()}
        monkeypatch.setattr(users, "mount_points", lambda: mounts)
    shutil.copytree(RELEASED / "results/cache", "a/results/cache", dirs_exist_ok=True)
    before = set(Path().rglob("*.h5"))
    assert prune("a") == 2
    assert "other folders may share it" in capsys.readouterr().err
    prune("a", shared=True)
    assert set(Path().rglob("*.h5")) == before


@pytest.mark.parametrize("fate", ["stays", "is moved"])
@pytest.mark.parametrize("layout", ["both link", "b links to a", "b links one stage"])
def test_the_other_folders_files_are_kept_until_it_gives_them_up(layout, fate, capsys):
    if layout == "both link":
        link("a/results/cache", "shared")
    Path("a/results/cache/stamps").mkdir()
    part = "results/cache/ensemble" if layout == "b links one stage" else "results/cache"
    link(f"b/{part}", f"a/{part}")
    theirs = start("b", mu=0.1)
    dropped = start("a", mu=0.2)
    ours = start("a", mu=0.3)
    if fate == "is moved":
        Path("b").rename("c")
    prune("a", shared=layout == "both link")
    assert (theirs.exists(), dropped.exists(), ours.exists()) == (True, False, True)

    [advice] = [line for line in capsys.readouterr().out.splitlines() if "b/results, which shares" in line]
    shutil.rmtree(Path("a", advice.split()[-1].rstrip(".")))
    prune("a", shared=layout == "both link")
    assert (theirs.exists(), ours.exists()) == (False, True)


def test_a_folder_gives_up_its_files_by_looking_at_the_cache():
    link("b/results/cache", "a/results/cache")
    theirs = start("b", mu=0.1)
    ours = start("a", mu=0.2)
    shutil.rmtree("b/results/run")
    prune("a")
    assert theirs.exists()
    with chdir("b"):
        main(["cache"])
    prune("a")
    assert not theirs.exists()
    prune("b", shared=True)
    assert ours.exists()


def test_a_folder_of_an_earlier_release_claims_its_files_by_looking_at_the_cache():
    shutil.copytree(RELEASED.with_name("stored_by_1e0ea6b") / "results", "a/results", dirs_exist_ok=True)
    Path("a/results/old").rename("b/results/old")
    link("b/results/cache", "a/results/cache")
    ensembles = set(Path("a/results/cache/ensemble").rglob("*.h5"))
    with chdir("b"):
        main(["cache"])
    prune("a")
    assert set(Path("a/results/cache/ensemble").rglob("*.h5")) == ensembles


@pytest.mark.parametrize("started_in", ["a", "b"])
def test_an_earlier_releases_run_is_kept_if_it_was_started_elsewhere(started_in):
    shutil.copytree(RELEASED / "results", "a/results", dirs_exist_ok=True)
    ensembles = set(Path("a/results/cache/ensemble").rglob("*.h5"))
    Path("a/results/old").rename(f"{started_in}/results/old")
    start("a", mu=0.1)
    shutil.rmtree("a/results/old", ignore_errors=True)
    prune("a")
    assert {path.exists() for path in ensembles} == {started_in == "b"}


def test_a_run_at_work_in_a_folder_with_the_same_results_is_kept():
    link("b/results", "a/results")
    theirs = start("b", mu=0.1)
    with runs._locks_until_exit:
        with chdir("b"):
            [record] = runs.FOLDER.glob("*.json")
            runs.claim(record, set())
        start("a", mu=0.2)  # it has the same name, and is now the last
        prune("a")
        assert theirs.exists()
    prune("a")
    assert not theirs.exists()


def test_a_run_with_nothing_to_do_still_claims_its_files():
    ensemble = start("a", mu=0.1)
    link("b/results/cache", "a/results/cache")
    with chdir("b"):
        runs.record(plan_of(model=MODEL | {"mu": 0.1}))
    shutil.rmtree("a/results/run")
    prune("a")
    assert ensemble.exists()


def test_a_folder_that_is_copied_with_its_cache_does_not_become_its_own_rival():
    ensemble = start("a", mu=0.1).relative_to(Path("a").resolve())
    shutil.copytree("a", "c")
    shutil.rmtree("c/results/run")
    prune("c")
    assert (Path("a", ensemble).exists(), Path("c", ensemble).exists()) == (True, False)


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="only Linux lists its mounts")
def test_mount_points_are_found():
    assert {Path("/"), Path("/proc")} <= users.mount_points()
    assert Path.cwd() not in users.mount_points()

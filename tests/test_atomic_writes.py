"""What writers that are killed, or that overlap, leave in a folder, and how locks behave."""

import fcntl
import os
import time
from pathlib import Path

import pytest

from signsub import files
from signsub.files import is_locked, locked, replacing, write_file
from signsub.finished.pruning import judge


@pytest.mark.parametrize("resumable", [False, True])
def test_two_writers_do_not_disturb_each_other(tmp_path, resumable):
    path = tmp_path / "page"
    with replacing(path, resumable=resumable) as partial:
        partial.write_text("slow")
        write_file(path, "quick", resumable=resumable)
        assert path.read_text() == "quick"
    assert path.read_text() == "slow"
    assert list(tmp_path.iterdir()) == [path]


def leftover_of(path, host=None):
    """Return the partial file of a writer that was killed, here or on another host."""
    before = set(path.parent.glob(".*"))
    child = os.fork()
    if child == 0:
        if host:
            files._this_host = lambda: host
        with replacing(path):
            os._exit(0)
    os.waitpid(child, 0)
    [partial] = set(path.parent.glob(".*")) - before
    return partial


def test_a_writer_removes_only_leftovers_whose_writers_have_surely_gone(tmp_path):
    path = tmp_path / "page [1]"
    recent = leftover_of(path, host="0000aaaa")
    old = leftover_of(path, host="0000bbbb")
    leftover_of(path)
    released = tmp_path / ".page [1].partial"
    released.touch()
    last_week = time.time() - 7 * 86400
    for partial in (old, released):
        os.utime(partial, (last_week, last_week))
    write_file(path, "new")
    assert set(tmp_path.iterdir()) == {path, recent}


def test_pruning_takes_a_leftover_unless_it_may_be_a_living_jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("results/cache/training/model/mlp-0123456789ab-01234567.h5")
    far = leftover_of(path, host="0000aaaa")
    dead = leftover_of(path)
    assert judge([far, dead], in_use=[]).unused == [far, dead]
    assert judge([far, dead], in_use=[str(path)]).unused == [dead]


def test_a_write_survives_the_removal_of_its_empty_folder(tmp_path, monkeypatch):
    def tidied_away(folder, **options):
        monkeypatch.undo()
        folder.mkdir(**options)
        folder.rmdir()

    monkeypatch.setattr(Path, "mkdir", tidied_away)
    write_file(tmp_path / "new" / "page", "text")
    assert (tmp_path / "new" / "page").read_text() == "text"


@pytest.mark.parametrize("system", ["one whose flock does nothing", "one without Linux's locks"])
@pytest.mark.parametrize("shared", [False, True])
def test_a_lock_lasts_until_it_is_released_even_if_its_file_is_read(tmp_path, monkeypatch, system, shared):
    if system == "one without Linux's locks":
        monkeypatch.delattr(fcntl, "F_OFD_SETLK", raising=False)
    elif hasattr(fcntl, "F_OFD_SETLK"):
        monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    path = tmp_path / "lock"
    with locked(path, shared):
        path.read_text()
        assert is_locked(path)
        assert is_locked(path)
    assert not is_locked(path)


def test_the_lock_of_an_earlier_release_is_seen(tmp_path):
    with (tmp_path / "lock").open("w") as handle:
        fcntl.flock(handle, fcntl.LOCK_SH)
        assert is_locked(tmp_path / "lock")

"""What writers that are killed, or that overlap, leave in a folder."""

import os
import time
from pathlib import Path

from signsub.files import partial_of, replacing, write_file
from signsub.finished.pruning import unused


def test_two_writers_without_a_lock_do_not_disturb_each_other(tmp_path):
    path = tmp_path / "page"
    with replacing(path, holds_lock=False) as partial:
        partial.write_text("slow")
        write_file(path, "quick")
        assert path.read_text() == "quick"
    assert path.read_text() == "slow"
    assert list(tmp_path.iterdir()) == [path]


def leftover_of(path, holds_lock):
    """Return a partial file as a killed writer would leave it."""
    with replacing(path, holds_lock=holds_lock) as partial:
        partial.write_text("whole")
    path.rename(partial)
    return partial


def test_the_next_holder_of_the_lock_leaves_no_leftover(tmp_path):
    path = tmp_path / "page"
    leftover_of(path, holds_lock=True)
    write_file(path, "new", holds_lock=True)
    assert list(tmp_path.iterdir()) == [path]


def test_a_writer_without_a_lock_removes_old_leftovers_only(tmp_path):
    path = tmp_path / "page [1]"
    old = leftover_of(path, holds_lock=False)
    recent = leftover_of(path, holds_lock=False)
    last_week = time.time() - 7 * 86400
    os.utime(old, (last_week, last_week))
    write_file(path, "new")
    assert set(tmp_path.iterdir()) == {path, recent}


def test_pruning_takes_a_leftover_unless_its_run_is_at_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("results/cache/training/model/mlp-0123456789ab-01234567.h5")
    leftover = leftover_of(path, holds_lock=True)
    assert leftover == partial_of(path)
    assert unused([leftover], in_use=[]) == [leftover]
    assert unused([leftover], in_use=[str(path)]) == []

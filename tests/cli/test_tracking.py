from pathlib import Path

import pytest

from signsub.cli.tracking import Tracker
from signsub.scheduling.progress import Progress
from tests.runs import MODEL, plan_of


def test_the_time_left_is_the_work_left_at_the_pace_so_far(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.monotonic", lambda: now)
    now, plan = 0, plan_of(model=MODEL | {"mu": [0.1, 0.2, 0.3, 0.4]})
    tracker, (first, second, *_) = Tracker(plan, Path()), plan.of_stage("ensemble")
    tracker.expect({"ensemble": 4, "all": 1, "total": 5})
    for number, job in enumerate((first, second)):
        tracker.start(number, "ensemble", [job.log])
    assert tracker.seconds_left() is None
    Path(second.log).parent.mkdir(parents=True)
    report, now = Progress("", second.log), 30
    report(1, 2, "phase 0.5")
    tracker.end(0, succeeded=True)
    assert tracker.seconds_left() == pytest.approx(2.5 * 30 / 1.5)
    assert (tracker.done, tracker.total, tracker.running[1].remark) == (1, 4, "phase 0.5")

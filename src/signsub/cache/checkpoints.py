"""Where unfinished work is kept, and when."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from signsub.cache.names import CACHE
from signsub.errors import ConfigError
from signsub.files import locked

Report = Callable[[int, int, str], None]
"""Is told how much of how much is done, with a remark."""

_INTERVAL_VARIABLE = "SIGNSUB_CHECKPOINT_SECONDS"


class Checkpoints:
    """A folder of checkpoints, and the clock that says when the next is due."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._interval = _interval()
        self._last = time.monotonic()

    def due(self) -> bool:
        """Return True once in each interval."""
        if time.monotonic() - self._last < self._interval:
            return False
        self._last = time.monotonic()
        return True


@dataclass(frozen=True)
class Work:
    """The making of one step's result. `forced_by` names the run that wants it afresh, if one does."""

    name: str
    code: str
    report: Report
    forced_by: str | None = None

    @contextmanager
    def checkpoints(self, part: str = "all") -> Iterator[Checkpoints]:
        """Yield the checkpoints of one part of the work, to one process at a time, and remove them on success.

        Those of other code are dropped, since they would mix two programs in one result. A forced run keeps only
        its own, which its retries need.
        """
        versions = Path(CACHE, "checkpoints", f"{self.name}-{part}")
        with locked(Path(CACHE, "locks", versions.name)):
            keep_only_if_marked(versions, [self.code], self.forced_by)
            yield Checkpoints(versions / self.code)
            shutil.rmtree(versions, ignore_errors=True)


def keep_only_if_marked(folder: Path, marks: list[str], forced_by: str | None) -> None:
    """Empty a folder unless it has these subfolders, and then make them.

    A run that forces its work adds a mark of its own. So it starts afresh once, and its retries then go on.
    """
    if forced_by:
        marks = [*marks, f"forced-by-{forced_by}"]
    if not all((folder / mark).exists() for mark in marks):
        shutil.rmtree(folder, ignore_errors=True)
    for mark in marks:
        (folder / mark).mkdir(parents=True, exist_ok=True)


def _interval() -> float:
    text = os.environ.get(_INTERVAL_VARIABLE, "30")
    try:
        return float(text)
    except ValueError:
        raise ConfigError(f"{_INTERVAL_VARIABLE} must be a number of seconds, not {text!r}.") from None

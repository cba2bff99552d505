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
        marks = [versions / self.code, *([versions / f"forced-by-{self.forced_by}"] if self.forced_by else [])]
        with locked(Path(CACHE, "locks", versions.name)):
            if not all(mark.exists() for mark in marks):
                shutil.rmtree(versions, ignore_errors=True)
            for mark in marks:
                mark.mkdir(parents=True, exist_ok=True)
            yield Checkpoints(marks[0])
            shutil.rmtree(versions, ignore_errors=True)


def _interval() -> float:
    text = os.environ.get(_INTERVAL_VARIABLE, "30")
    try:
        return float(text)
    except ValueError:
        raise ConfigError(f"{_INTERVAL_VARIABLE} must be a number of seconds, not {text!r}.") from None

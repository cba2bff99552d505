"""Where unfinished work is kept, and when.

Where locks do not hold, two processes can share a folder of checkpoints. Both compute the same numbers, so either can
use what the other saved. But one may remove a checkpoint at any time, and the other must then do without it.
"""

import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from signsub.cache.layout import CHECKPOINT, FORCED_MARK, checkpoint_folder, files_named
from signsub.cache.names import CACHE
from signsub.errors import ConfigError
from signsub.files import FORMAT_VERSION, locked, remove_abandoned, write_file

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

    def saved(self) -> list[Path]:
        """Return the checkpoints that there are."""
        return files_named(CHECKPOINT, self.folder)

    def discard(self, checkpoints: Iterable[Path]) -> None:
        """Remove checkpoints that a finished file has replaced, and the folder if that leaves nothing in it."""
        with suppress(OSError):  # what stays only takes space
            for path in checkpoints:
                path.unlink(missing_ok=True)
            if not self.saved():
                remove_abandoned(self.folder)
                (self.folder / FORCED_MARK).unlink(missing_ok=True)
                self.folder.rmdir()
                self.folder.parent.rmdir()


@dataclass(frozen=True)
class Work:
    """The making of one step's result. `forced_by` names the run that wants it afresh, if one does."""

    name: str
    code: str
    report: Report
    forced_by: str | None = None

    @contextmanager
    def checkpoints(self, stream: int | None = None) -> Iterator[Checkpoints]:
        """Yield the checkpoints of a training or of one stream, to one process at a time."""
        folder = checkpoint_folder(self.name, self.code, stream)
        with locked(Path(CACHE, "locks", folder.parent.name)):
            start_afresh_if_forced(folder, CHECKPOINT, self.forced_by)
            yield Checkpoints(folder)


def start_afresh_if_forced(folder: Path, names: re.Pattern[str], forced_by: str | None) -> None:
    """Remove a folder's files of these names, if a run forces their work. It does so once: its retries then go on."""
    if not forced_by:
        return
    mark = json.dumps({"format_version": FORMAT_VERSION, "run": forced_by})
    with suppress(OSError):
        if (folder / FORCED_MARK).read_text() == mark:
            return
    for path in files_named(names, folder):
        path.unlink(missing_ok=True)
    write_file(folder / FORCED_MARK, mark, resumable=True)


def _interval() -> float:
    text = os.environ.get(_INTERVAL_VARIABLE, "30")
    try:
        return float(text)
    except ValueError:
        raise ConfigError(f"{_INTERVAL_VARIABLE} must be a number of seconds, not {text!r}.") from None

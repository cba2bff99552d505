"""Progress of a long job: an occasional line in its log, and a small file beside the log for the live display."""

import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from signsub.scheduling import heartbeat

_SECONDS_BETWEEN_FILE_UPDATES = 1.0
_SECONDS_BETWEEN_LOG_LINES = 20.0
_log = logging.getLogger(__name__)


class Progress:
    """Reports on the job that has this title and log."""

    def __init__(self, title: str, log: str) -> None:
        self.file = _file(log)
        self._title = title
        self._last_file_update = time.monotonic()
        self._last_log_line = self._last_file_update

    def __call__(self, done: int, total: int, remark: str) -> None:
        """Report the count, if the last report is old enough."""
        now = time.monotonic()
        if now - self._last_file_update >= _SECONDS_BETWEEN_FILE_UPDATES:
            self._last_file_update = now
            with suppress(OSError):
                self.file.write_text(f"{done / total} {remark}")
        is_final_remark = bool(remark) and done == total  # such as the phase that a training reached
        if is_final_remark or now - self._last_log_line >= _SECONDS_BETWEEN_LOG_LINES:
            self._last_log_line = now
            _log.info("%s: %d of %d%s", self._title, done, total, f", {remark}" if remark else "")


@contextmanager
def showing_life(log: IO[str]) -> Iterator[None]:
    """Have a line written to an open log whenever it has been silent for a while."""
    interval = 1.5 * _SECONDS_BETWEEN_LOG_LINES  # so that a job which reports its progress gets none
    command = [sys.executable, "-I", "-S", heartbeat.__file__, str(interval)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def progress_of(log: str) -> tuple[float, str] | None:
    """Return the fraction of its work that a running job has done, and its remark; None if it has reported none."""
    try:
        share, _, remark = _file(log).read_text().partition(" ")
        return float(share), remark
    except (OSError, ValueError):
        return None


def _file(log: str) -> Path:
    return Path(log).with_suffix(".progress")

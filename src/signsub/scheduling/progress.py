"""Progress of a long job: an occasional line in its log, and a small file beside the log for the live display."""

import logging
import time
from contextlib import suppress
from pathlib import Path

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


def progress_of(log: str) -> tuple[float, str] | None:
    """Return the fraction of its work that a running job has done, and its remark; None if it has reported none."""
    try:
        share, _, remark = _file(log).read_text().partition(" ")
        return float(share), remark
    except (OSError, ValueError):
        return None


def _file(log: str) -> Path:
    return Path(log).with_suffix(".progress")

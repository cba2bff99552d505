"""Progress of a long job: an occasional line in its log, and a small file beside the log for the live display."""

import logging
import time
from contextlib import suppress
from pathlib import Path

_SECONDS_BETWEEN_NOTES, _SECONDS_BETWEEN_LINES = 1.0, 20.0
_log = logging.getLogger(__name__)


class Progress:
    """Reports on the job that has this title and log."""

    def __init__(self, title: str, log: str) -> None:
        self._title, self.file = title, _file(log)
        self._noted = self._logged = time.monotonic()

    def __call__(self, done: int, total: int, remark: str) -> None:
        """Report the count, if the last report is old enough."""
        now = time.monotonic()
        if now - self._noted >= _SECONDS_BETWEEN_NOTES:
            self._noted = now
            with suppress(OSError):
                self.file.write_text(f"{done / total} {remark}")
        if now - self._logged >= _SECONDS_BETWEEN_LINES or (remark and done == total):
            self._logged = now
            _log.info("%s: %d of %d%s", self._title, done, total, remark and f", {remark}")


def progress_of(log: str) -> tuple[float, str] | None:
    """Return the share that a running job has done and its remark, if it has told them."""
    try:
        share, _, remark = _file(log).read_text().partition(" ")
        return float(share), remark
    except (OSError, ValueError):
        return None


def _file(log: str) -> Path:
    return Path(log).with_suffix(".progress")

"""Progress of a long job, as lines that stay readable when several jobs share a terminal or a log."""

import logging
import time

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 20.0
_log = logging.getLogger(__name__)


class Progress:
    """A count of `total` units, of which `done` were made by an earlier run."""

    def __init__(self, label: str, total: int, unit: str, done: int = 0) -> None:
        self._label, self._total, self._unit, self._initial = label, total, unit, done
        self._start = self._shown = time.monotonic()
        if done:
            _log.info("%s: resuming at %s %d of %d", label, unit, done, total)

    def show(self, done: int, remark: str | None = None) -> None:
        """Report the count, if the last line is old enough."""
        now = time.monotonic()
        if now - self._shown >= _SECONDS_BETWEEN_LINES:
            self._shown = now
            meter = tqdm.format_meter(
                done, self._total, now - self._start, ncols=0, unit=self._unit, postfix=remark, initial=self._initial
            )
            _log.info("%s: %s", self._label, meter)

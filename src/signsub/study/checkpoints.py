"""Where unfinished work is kept, and when."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from signsub.errors import ConfigError
from signsub.files import locked
from signsub.study.jobs import CACHE, Recipe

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


@contextmanager
def checkpoints_of(recipe: Recipe, part: str = "all") -> Iterator[Checkpoints]:
    """Yield the checkpoints of one part of a recipe, to one process at a time, and remove them on success.

    Checkpoints that other code wrote are dropped: continuing them would mix two programs in one result.
    """
    name = f"{recipe.stage}-{recipe.key}-{part}"
    versions = Path(CACHE, "checkpoints", name)
    with locked(Path(CACHE, "locks", name)):
        for folder in versions.glob("*"):
            if folder.name != recipe.code:
                shutil.rmtree(folder, ignore_errors=True)
        yield Checkpoints(versions / recipe.code)
        shutil.rmtree(versions, ignore_errors=True)


def _interval() -> float:
    text = os.environ.get(_INTERVAL_VARIABLE, "30")
    try:
        return float(text)
    except ValueError:
        raise ConfigError(f"{_INTERVAL_VARIABLE} must be a number of seconds, not {text!r}.") from None

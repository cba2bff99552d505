"""Reading the files of ensembles and measurements.

A *stream* is a set of Markov chains that advance together, and a *block* is a fixed number of their steps (see
`signsub.blocks`). A *series* is all the streams of one ensemble or measurement, in one file or in many.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from signsub.cache import store
from signsub.named_arrays import with_prefix
from signsub.stages.order import Arrays


class StoredSeries:
    """The files of one series. Only one is open at a time, since there can be more than a process may open."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = {stream: path for path in paths for stream in store.read_header(path).notes["streams"]}
        self._open_files: dict[Path, store.Stored] = {}
        self._closing = ExitStack()

    def block(self, stream: int, index: int, prefix: str = "") -> Arrays:
        """Read one block, or just its arrays `with_prefix`."""
        arrays = self.file_of(stream).group(f"stream{stream}")
        return block_of(with_prefix(prefix, arrays), index)

    def whole(self, stream: int) -> dict[str, "_SeriesArray"]:
        """Return a stream's arrays, unread."""
        arrays = self.file_of(stream).group(f"stream{stream}")
        return {name: _SeriesArray(self, stream, name, array.shape, array.dtype) for name, array in arrays.items()}

    def file_of(self, stream: int) -> store.Stored:
        """Return the file that holds a stream. It stays open until another is asked for."""
        path = self._paths[stream]
        if path not in self._open_files:
            self.close()
            self._open_files[path] = self._closing.enter_context(store.reading(path))
        return self._open_files[path]

    def close(self) -> None:
        """Close the open file."""
        self._open_files.clear()
        self._closing.close()


@dataclass(frozen=True)
class _SeriesArray:
    """An array of one stream, which has its file opened when a slice is read."""

    series: StoredSeries
    stream: int
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.series.file_of(self.stream).array(f"stream{self.stream}/{self.name}")[index]


def opened(paths: Iterable[Path]) -> AbstractContextManager[StoredSeries]:
    """Open the files of one series."""
    return closing(StoredSeries(paths))


def block_of(arrays: dict[str, store.Array], index: int) -> Arrays:
    """Read one block of a stream, which has the steps of one HDF5 chunk."""
    block = {}
    for name, array in arrays.items():
        steps = array.chunks[0]
        block[name] = array[index * steps : (index + 1) * steps]
    return block


def seconds_of(path: Path) -> float:
    """Return the CPU time that went into a file: its blocks, or its training."""
    with store.reading(path) as stored:
        if "seconds" in stored.header.notes:
            return stored.header.notes["seconds"]
        return float(sum(seconds[()].sum() for seconds in stored.group("seconds").values()))

"""Streams of blocks, grown a piece at a time: the common form of ensembles and measurements.

A block depends on its index and on the block before it, never on who computed that one. So a checkpoint, a shorter
ensemble and a longer one are all just pieces of the same stream, and only what no piece holds is computed.
"""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import h5py

from signsub.cache import store
from signsub.cache.checkpoints import Checkpoints, Work
from signsub.stages.order import Arrays, MakeBlock

_log = logging.getLogger(__name__)
_PIECE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class _Piece:
    """Blocks `start` up to `stop` of a stream, in a file that may hold other streams too."""

    path: Path
    stream: int
    start: int
    stop: int

    def blocks(self, indices: Iterable[int]) -> Iterator[tuple[Arrays, float]]:
        with opened([self.path]) as series:
            seconds = series.files[self.stream].arrays[f"seconds/{self.stream}"][()]
            for index in indices:
                yield series.block(self.stream, index - self.start), seconds[index - self.start]


@dataclass(frozen=True)
class StoredSeries:
    """Open files, by the streams that they hold."""

    files: dict[int, store.Stored]

    def block(self, stream: int, index: int) -> Arrays:
        """Read one block, which is one chunk of each array."""
        arrays = self.whole(stream).items()
        return {name: array[index * array.chunks[0] : (index + 1) * array.chunks[0]] for name, array in arrays}

    def whole(self, stream: int) -> dict[str, store.Array]:
        """Return a stream's arrays, unread."""
        return self.files[stream].group(f"stream{stream}")


@contextmanager
def opened(paths: Iterable[Path]) -> Iterator[StoredSeries]:
    """Open the files of one series."""
    with ExitStack() as stack:
        files = [stack.enter_context(store.reading(path)) for path in paths]
        yield StoredSeries({stream: file for file in files for stream in file.header.notes["streams"]})


def seconds_of(path: Path) -> float:
    """Return the CPU time that went into a file: its blocks, or its training."""
    with store.reading(path) as stored:
        blocks = float(sum(seconds[()].sum() for seconds in stored.group("seconds").values()))
        return stored.header.notes.get("seconds", blocks)


def write_series(path: Path, header: store.Header, make: MakeBlock, work: Work) -> None:
    """Write the header's `blocks` of its `streams`. Unless forced, compute only those that no earlier run left."""
    streams, blocks = header.notes["streams"], header.notes["blocks"][1]
    with ExitStack() as stack:
        pieces = {}
        for place, stream in enumerate(streams):
            checkpoints = stack.enter_context(work.checkpoints(f"stream{stream}"))
            folders = [checkpoints.folder] if work.forced_by else [path.parent, checkpoints.folder]
            chain = pieces[stream] = _existing_pieces(stream, blocks, folders)
            if chain and chain[-1].stop < blocks:
                _log.info("%s, stream %d: resuming at block %d of %d", work.name, stream, chain[-1].stop, blocks)
            for done in _extend(chain, stream, blocks, header, make, checkpoints):
                work.report(place * blocks + done, len(streams) * blocks, "")
        with store.writing(path, header) as file:
            for stream, chain in pieces.items():
                _write_stream(file, stream, blocks, _joined(chain, blocks))


def _existing_pieces(stream: int, blocks: int, folders: list[Path]) -> list[_Piece]:
    """Return pieces that cover the stream from its start, as far as possible."""
    spans = {path: store.read_header(path).notes for folder in folders for path in sorted(folder.glob("*.h5"))}
    found = [_Piece(path, stream, *span["blocks"]) for path, span in spans.items() if stream in span.get("streams", ())]
    chain: list[_Piece] = []
    covered = 0
    while covered < blocks and (fitting := [piece for piece in found if piece.start <= covered < piece.stop]):
        chain.append(max(fitting, key=lambda piece: piece.stop))
        covered = chain[-1].stop
    return chain


def _extend(
    chain: list[_Piece], stream: int, blocks: int, header: store.Header, make: MakeBlock, checkpoints: Checkpoints
) -> Iterator[int]:
    """Compute the blocks that follow `chain`, append them to it as checkpoints, and yield how many there are."""
    start = chain[-1].stop if chain else 0
    [(block, _)] = chain[-1].blocks([start - 1]) if chain else [(None, 0.0)]
    pending: list[tuple[Arrays, float]] = []
    for stop in range(start + 1, blocks + 1):
        began = time.process_time()
        block = make(stream, stop - 1, block)
        pending.append((block, time.process_time() - began))
        held = len(pending) * sum(array.nbytes for array in block.values())
        if stop == blocks or held >= _PIECE_BYTES or checkpoints.due():
            chain.append(piece := _Piece(checkpoints.folder / f"{stop}.h5", stream, stop - len(pending), stop))
            with store.writing(piece.path, header.noting(streams=[stream], blocks=[piece.start, stop])) as file:
                _write_stream(file, stream, len(pending), pending)
            pending = []
        yield stop


def _joined(chain: list[_Piece], blocks: int) -> Iterator[tuple[Arrays, float]]:
    start = 0
    for piece in chain:
        yield from piece.blocks(range(start, min(piece.stop, blocks)))
        start = piece.stop


def _write_stream(file: h5py.File, stream: int, count: int, blocks: Iterable[tuple[Arrays, float]]) -> None:
    datasets: dict[str, h5py.Dataset] = {}
    times = []
    for index, (block, seconds) in enumerate(blocks):
        times.append(seconds)
        for name, array in block.items():
            rows = len(array)
            if index == 0:
                shape = (count * rows, *array.shape[1:])
                datasets[name] = file.create_dataset(
                    f"stream{stream}/{name}", shape, array.dtype, chunks=array.shape, fletcher32=True
                )
            datasets[name][index * rows : (index + 1) * rows] = array
    file.create_dataset(f"seconds/{stream}", data=times, fletcher32=True)

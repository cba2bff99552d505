"""The files of ensembles and measurements, which can be resumed and extended.

A *stream* is a set of Markov chains that advance together, and a *block* is a fixed number of their steps (see
`signsub.blocks`). A *series* is all the streams of one ensemble or measurement.

A block depends only on its index and on the block before it, whichever process computed that one. So a checkpoint, a
shorter ensemble and a longer one are all just *pieces* of the same stream, and only what no piece holds is computed.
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
_PIECE_BYTES = 64 * 2**20  # blocks are written out once they take this much memory

_TimedBlock = tuple[Arrays, float]
"""A block, and the CPU seconds that it took."""


@dataclass(frozen=True)
class _Piece:
    """Blocks `start` up to `stop` of a stream, in a file that may hold other streams too."""

    path: Path
    stream: int
    start: int
    stop: int

    def blocks(self, indices: Iterable[int]) -> Iterator[_TimedBlock]:
        """Read some blocks, by their indices in the whole stream."""
        with opened([self.path]) as series:
            seconds = series.files[self.stream].arrays[f"seconds/{self.stream}"][()]
            for index in indices:
                index_in_file = index - self.start
                yield series.block(self.stream, index_in_file), seconds[index_in_file]


@dataclass(frozen=True)
class StoredSeries:
    """Open files, by the streams that they hold."""

    files: dict[int, store.Stored]

    def block(self, stream: int, index: int) -> Arrays:
        """Read one block, which is one HDF5 chunk of each array."""
        block = {}
        for name, array in self.whole(stream).items():
            steps = array.chunks[0]
            block[name] = array[index * steps : (index + 1) * steps]
        return block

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
        if "seconds" in stored.header.notes:
            return stored.header.notes["seconds"]
        return float(sum(seconds[()].sum() for seconds in stored.group("seconds").values()))


def write_series(path: Path, header: store.Header, make: MakeBlock, work: Work) -> None:
    """Write the streams and the number of blocks that the header's notes ask for.

    Blocks are taken from checkpoints and, unless the work is forced, from other files in the folder of `path`, which
    are the same series at other lengths. `make` computes the rest.
    """
    streams = header.notes["streams"]
    _, blocks = header.notes["blocks"]
    # All streams keep their checkpoints until the file is written.
    with ExitStack() as stack:
        pieces_of = {}
        for streams_done, stream in enumerate(streams):
            checkpoints = stack.enter_context(work.checkpoints(f"stream{stream}"))
            folders = [checkpoints.folder] if work.forced_by else [path.parent, checkpoints.folder]
            pieces = _existing_pieces(stream, blocks, folders)
            if pieces and pieces[-1].stop < blocks:
                _log.info("%s, stream %d: resuming at block %d of %d", work.name, stream, pieces[-1].stop, blocks)
            for blocks_done in _extend(pieces, stream, blocks, header, make, checkpoints):
                work.report(streams_done * blocks + blocks_done, len(streams) * blocks, "")
            pieces_of[stream] = pieces
        with store.writing(path, header) as file:
            for stream, pieces in pieces_of.items():
                _write_stream(file, stream, blocks, _joined(pieces, blocks))


def _existing_pieces(stream: int, blocks: int, folders: list[Path]) -> list[_Piece]:
    """Return pieces that cover the stream from its start without a gap, as far as possible. They may overlap."""
    available = []
    for folder in folders:
        for path in sorted(folder.glob("*.h5")):
            notes = store.read_header(path).notes
            if stream in notes.get("streams", ()):  # the file of a failed job has none
                start, stop = notes["blocks"]
                available.append(_Piece(path, stream, start, stop))
    pieces = []
    covered = 0
    while covered < blocks:
        continuations = [piece for piece in available if piece.start <= covered < piece.stop]
        if not continuations:
            break
        longest = max(continuations, key=lambda piece: piece.stop)
        pieces.append(longest)
        covered = longest.stop
    return pieces


def _extend(
    pieces: list[_Piece], stream: int, blocks: int, header: store.Header, make: MakeBlock, checkpoints: Checkpoints
) -> Iterator[int]:
    """Compute the blocks that follow `pieces`, store them as checkpoints, and append those to `pieces`.

    After each block, yield how many the stream has.
    """
    start = 0
    block = None
    if pieces:
        start = pieces[-1].stop
        [(block, _)] = pieces[-1].blocks([start - 1])
    unsaved: list[_TimedBlock] = []
    for index in range(start, blocks):
        began = time.process_time()
        block = make(stream, index, block)
        unsaved.append((block, time.process_time() - began))
        done = index + 1
        unsaved_bytes = len(unsaved) * sum(array.nbytes for array in block.values())
        if done == blocks or unsaved_bytes >= _PIECE_BYTES or checkpoints.due():
            piece = _Piece(checkpoints.folder / f"{done}.h5", stream, start=done - len(unsaved), stop=done)
            with store.writing(piece.path, header.noting(streams=[stream], blocks=[piece.start, piece.stop])) as file:
                _write_stream(file, stream, len(unsaved), unsaved)
            pieces.append(piece)
            unsaved = []
        yield done


def _joined(pieces: list[_Piece], blocks: int) -> Iterator[_TimedBlock]:
    """Yield the first `blocks` blocks of a stream, each once."""
    start = 0
    for piece in pieces:
        yield from piece.blocks(range(start, min(piece.stop, blocks)))
        start = piece.stop


def _write_stream(file: h5py.File, stream: int, count: int, blocks: Iterable[_TimedBlock]) -> None:
    """Write `count` blocks, each as one HDF5 chunk with its own checksum."""
    datasets: dict[str, h5py.Dataset] = {}
    times = []
    for index, (block, seconds) in enumerate(blocks):
        times.append(seconds)
        for name, array in block.items():
            steps = len(array)
            if index == 0:
                shape = (count * steps, *array.shape[1:])
                datasets[name] = file.create_dataset(
                    f"stream{stream}/{name}", shape, array.dtype, chunks=array.shape, fletcher32=True
                )
            datasets[name][index * steps : (index + 1) * steps] = array
    file.create_dataset(f"seconds/{stream}", data=times, fletcher32=True)

"""Writing the files of ensembles and measurements, which can be resumed and extended.

A block depends only on its index and on the block before it, whichever process computed that one. So a checkpoint, a
shorter ensemble and a longer one are all just *pieces* of the same stream, and only what no piece holds is computed.
"""

import logging
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import h5py

from signsub.cache import store
from signsub.cache.block_files import block_of
from signsub.cache.checkpoints import Checkpoints, Work
from signsub.cache.layout import parts_with, stop_of
from signsub.errors import MissingFileError, StoreError
from signsub.stages.order import Arrays, MakeBlock, end_of

_log = logging.getLogger(__name__)
_PIECE_BYTES = 64 * 2**20  # blocks are written out once they take this much memory
_WIDEST_CHUNK = 2**14  # variables; HDF5 copies a chunk several times over, so a vast block is cut into several

_TimedBlock = tuple[Arrays, float]
"""A block, and the CPU seconds that it took."""


class _PieceRemovedError(Exception):
    """A piece has gone since it was found, most likely because another process has finished the same stream."""


@dataclass(frozen=True)
class _Piece:
    """Blocks `start` up to `stop` of a stream, in a file that may hold other streams too."""

    path: Path
    stream: int
    start: int
    stop: int

    def blocks(self, indices: Iterable[int]) -> Iterator[_TimedBlock]:
        """Read some blocks, by their indices in the whole stream."""
        with _reading_piece(self.path) as stored:
            arrays = stored.group(f"stream{self.stream}")
            seconds = stored.array(f"seconds/{self.stream}")[()]
            for index in indices:
                index_in_file = index - self.start
                yield block_of(arrays, index_in_file), seconds[index_in_file]


@contextmanager
def _reading_piece(path: Path) -> Iterator[store.Stored]:
    try:
        with store.reading(path) as stored:
            yield stored
    except StoreError as error:
        # On a network, a file that is removed while it is open gives another error than a missing one.
        if isinstance(error, MissingFileError) or not os.path.lexists(path):
            raise _PieceRemovedError from error
        raise


def write_series(path: Path, header: store.Header, make: MakeBlock, work: Work) -> None:
    """Write the streams and the number of blocks that the header's notes ask for.

    Blocks are taken from checkpoints and, unless the work is forced, from other files in the folder of `path`, which
    are the same series at other lengths. `make` computes the rest.
    """
    while True:
        with suppress(_PieceRemovedError):  # then look again at what there is
            return _write_from_pieces(path, header, make, work)


def _write_from_pieces(path: Path, header: store.Header, make: MakeBlock, work: Work) -> None:
    streams = header.notes["streams"]
    _, blocks = header.notes["blocks"]
    pieces_of = {}
    checkpoints_of = {}
    for streams_done, stream in enumerate(streams):
        with work.checkpoints(stream) as checkpoints:
            finished = {} if work.forced_by else parts_with(stream, path.parent)
            pieces = _covering(_pieces_in([*finished, *checkpoints.saved()], stream), blocks)
            if pieces and pieces[-1].stop < blocks:
                _log.info("%s, stream %d: resuming at block %d of %d", work.name, stream, pieces[-1].stop, blocks)
            for blocks_done in _extend(pieces, stream, blocks, header, make, checkpoints):
                work.report(streams_done * blocks + blocks_done, len(streams) * blocks, "")
        pieces_of[stream] = pieces
        checkpoints_of[stream] = checkpoints
    with store.writing(path, header) as file:
        for stream, pieces in pieces_of.items():
            _write_stream(file, stream, blocks, _joined(pieces, blocks))
    for checkpoints in checkpoints_of.values():
        # Later blocks are the work of a longer series.
        checkpoints.discard(saved for saved in checkpoints.saved() if stop_of(saved) <= blocks)


def _pieces_in(paths: list[Path], stream: int) -> list[_Piece]:
    pieces = []
    for path in paths:
        with suppress(_PieceRemovedError), _reading_piece(path) as stored:
            notes = stored.header.notes
            if stream in notes.get("streams", ()):  # the file of a failed job has none
                start, stop = notes["blocks"]
                pieces.append(_Piece(path, stream, start, stop))
    return pieces


def _covering(available: list[_Piece], blocks: int) -> list[_Piece]:
    """Return pieces that cover a stream from its start without a gap, as far as possible. They may overlap."""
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
    end = None
    if pieces:
        start = pieces[-1].stop
        [end] = (end_of(block) for block, _ in pieces[-1].blocks([start - 1]))
    unsaved: list[_TimedBlock] = []
    for index in range(start, blocks):
        began = time.process_time()
        block = make(stream, index, end)
        unsaved.append((block, time.process_time() - began))
        done = index + 1
        unsaved_bytes = len(unsaved) * sum(array.nbytes for array in block.values())
        end = end_of(block)
        del block  # a large one must be gone before the next is made
        if done == blocks or unsaved_bytes >= _PIECE_BYTES or checkpoints.due():
            # The name fixes the content, so another process can replace the file only by its equal.
            first = done - len(unsaved)
            piece = _Piece(checkpoints.folder / f"{first}-{done}.h5", stream, start=first, stop=done)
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
    """Write `count` blocks, each in HDF5 chunks of its own, which have checksums."""
    datasets: dict[str, h5py.Dataset] = {}
    times = []
    for index, (block, seconds) in enumerate(blocks):
        times.append(seconds)
        for name, array in block.items():
            steps = len(array)
            if index == 0:
                shape = (count * steps, *array.shape[1:])
                chunks = (*array.shape[:2], *(min(extent, _WIDEST_CHUNK) for extent in array.shape[2:]))
                datasets[name] = file.create_dataset(
                    f"stream{stream}/{name}", shape, array.dtype, chunks=chunks, fletcher32=True
                )
            datasets[name][index * steps : (index + 1) * steps] = array
    file.create_dataset(f"seconds/{stream}", data=times, fletcher32=True)

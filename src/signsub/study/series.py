"""Streams of blocks, grown a piece at a time: the common form of ensembles and measurements.

A block depends on its index and on the block before it, never on who computed that one. So a checkpoint, a shorter
ensemble and a longer one are all just pieces of the same stream, and only what no piece holds is computed.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from signsub.study import store
from signsub.study.checkpoints import Checkpoints, checkpoints_of
from signsub.study.jobs import CachedJob
from signsub.study.progress import Progress

Block = dict[str, np.ndarray]
BlockMaker = Callable[[int, Block | None], Block]
"""Makes the block of a given index from the one before it."""

_PIECE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class _Piece:
    """Blocks `start` up to `stop` of a stream, in a file that may hold other streams too."""

    path: Path
    stream: int
    start: int
    stop: int

    def blocks(self, indices: Iterable[int]) -> Iterator[tuple[Block, float]]:
        with store.reading(self.path) as stored:
            arrays, seconds = stored.group(f"stream{self.stream}"), stored.arrays[f"seconds/{self.stream}"][()]
            for index in indices:
                place = index - self.start
                yield {name: block_of(array, place) for name, array in arrays.items()}, seconds[place]


def block_of(array: store.Array, index: int) -> np.ndarray:
    """Read one block, which is one chunk of the file."""
    rows = array.chunks[0]
    return array[index * rows : (index + 1) * rows]


def seconds_of(path: Path) -> float:
    """Return the CPU time that went into a file's blocks."""
    with store.reading(path) as stored:
        return float(sum(seconds[()].sum() for seconds in stored.group("seconds").values()))


def write_series(job: CachedJob, header: store.Header, maker_of: Callable[[int], BlockMaker]) -> None:
    """Write the job's blocks of each of its streams, computing only those that no earlier run left behind."""
    with ExitStack() as stack:
        pieces = {}
        for stream in job.streams:
            checkpoints = stack.enter_context(checkpoints_of(job.recipe, f"stream{stream}"))
            pieces[stream] = _existing_pieces(stream, job.blocks, [job.path.parent, checkpoints.folder])
            if not pieces[stream] or pieces[stream][-1].stop < job.blocks:
                _extend(pieces[stream], job, stream, header, maker_of(stream), checkpoints)
        with store.writing(job.path, _spanning(header, job.streams, 0, job.blocks)) as file:
            for stream, chain in pieces.items():
                _write_stream(file, stream, job.blocks, _joined(chain, job.blocks))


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
    chain: list[_Piece], job: CachedJob, stream: int, header: store.Header, make: BlockMaker, checkpoints: Checkpoints
) -> None:
    """Compute the blocks that follow `chain`, and append them to it as checkpoints."""
    start = chain[-1].stop if chain else 0
    [(block, _)] = chain[-1].blocks([start - 1]) if chain else [(None, 0.0)]
    progress = Progress(f"{job.stage} {job.recipe.label}, stream {stream}", job.blocks, "block", start)
    pending: list[tuple[Block, float]] = []
    for stop in range(start + 1, job.blocks + 1):
        began = time.process_time()
        block = make(stop - 1, block)
        pending.append((block, time.process_time() - began))
        held = len(pending) * sum(array.nbytes for array in block.values())
        if stop == job.blocks or held >= _PIECE_BYTES or checkpoints.due():
            chain.append(_Piece(checkpoints.folder / f"{stop}.h5", stream, stop - len(pending), stop))
            with store.writing(chain[-1].path, _spanning(header, [stream], chain[-1].start, stop)) as file:
                _write_stream(file, stream, len(pending), pending)
            pending = []
        progress.show(stop)


def _joined(chain: list[_Piece], blocks: int) -> Iterator[tuple[Block, float]]:
    start = 0
    for piece in chain:
        yield from piece.blocks(range(start, min(piece.stop, blocks)))
        start = piece.stop


def _spanning(header: store.Header, streams: Iterable[int], start: int, stop: int) -> store.Header:
    return replace(header, notes=header.notes | {"streams": list(streams), "blocks": [start, stop]})


def _write_stream(file: h5py.File, stream: int, count: int, blocks: Iterable[tuple[Block, float]]) -> None:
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

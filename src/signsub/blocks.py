"""How chains are cut into blocks. Planning reads this too, so it imports no torch.

A *walker* is one Markov chain. A *stream* is the walkers that one job advances together, and it is stored in *blocks*
of a fixed number of steps.
"""

import math
from collections.abc import Sequence
from typing import Any

WALKERS = 32  # in a stream
BLOCK = 32  # steps of each walker
FILLING_STEP = 8  # sweeps of each walker in one step of the search for μ
FOLDS = 4  # groups of walkers, into which a user's ensemble is cut; see `stored.folds`


def blocks_needed(samples: int, streams: int) -> int:
    """Return how many blocks each stream needs for `samples` in all."""
    return math.ceil(samples / (streams * WALKERS * BLOCK))


def shares_of(samples: int, streams: int) -> list[int]:
    """Return how many of the samples each stream gives. They are dealt out in turn, so the first may give one more."""
    return [len(range(index, samples, streams)) for index in range(streams)]


def by_walker(streams: Sequence[Any], samples: int) -> list[Any]:
    """Return each walker's part of the first `samples` samples, from one (step, walker, ...) array for each stream."""
    parts = []
    for stream, share in zip(streams, shares_of(samples, len(streams)), strict=True):
        walkers = stream.shape[1]
        steps = math.ceil(share / walkers)
        values = stream[:steps]  # one read, if the stream is on disk
        for walker, length in enumerate(shares_of(share, walkers)):
            parts.append(values[:length, walker])
    return parts

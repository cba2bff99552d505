"""How chains are cut into blocks. Planning reads this too, so it imports no torch."""

import math
from collections.abc import Sequence
from typing import Any

WALKERS = 32
BLOCK = 32  # steps of each walker


def blocks_needed(samples: int, streams: int) -> int:
    """Return how many blocks each stream needs for `samples` in all."""
    return math.ceil(samples / (streams * WALKERS * BLOCK))


def shares_of(samples: int, streams: int) -> list[int]:
    """Return how many of the samples each stream gives."""
    return [len(range(index, samples, streams)) for index in range(streams)]


def by_walker(streams: Sequence[Any], samples: int) -> list[Any]:
    """Return each walker's part of the first `samples` samples, from one (step, walker, ...) array a stream."""
    parts = []
    for stream, share in zip(streams, shares_of(samples, len(streams)), strict=True):
        walkers = stream.shape[1]
        values = stream[: math.ceil(share / walkers)]
        parts += [values[: len(range(walker, share, walkers)), walker] for walker in range(walkers)]
    return parts

"""How chains are cut into blocks. Planning reads this too, so it imports no torch."""

import math

WALKERS = 32
BLOCK = 32  # steps of each walker


def blocks_needed(samples: int, streams: int) -> int:
    """Return how many blocks each stream needs for `samples` in all."""
    return math.ceil(samples / (streams * WALKERS * BLOCK))

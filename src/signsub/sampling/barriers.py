"""Whether Metropolis jumps over barriers that a trajectory would have to climb: zeros of the weight, or deep wells."""

import numpy as np
import torch
from torch import Tensor

from signsub.sampling.metropolis import LogWeight, Metropolis

ROUNDS = 24  # of one proposal for each walker
HIGH = 4.0  # a barrier in the action, which one trajectory in e^4 has the energy for
OFTEN = 0.005  # as a share of the accepted moves
POINTS = 5  # that are probed along a move
ZOOMS = 10


def crosses_barriers(metropolis: Metropolis, configurations: Tensor, random: np.random.Generator) -> bool:
    """Return whether accepted moves of single variables, from these typical configurations, often cross a barrier."""
    variables = metropolis.variables
    current = metropolis.log_weight(configurations)
    heights = []
    for _ in range(ROUNDS):
        is_chosen = np.arange(variables.size) == random.integers(variables.size, size=(len(configurations), 1))
        proposal = torch.where(torch.from_numpy(is_chosen), variables.propose(configurations, random), configurations)
        proposed = metropolis.log_weight(proposal)
        is_accepted = current - proposed < torch.from_numpy(random.exponential(size=len(configurations)))
        if is_accepted.any():
            moves = variables.moved(proposal, -configurations)  # for angles, the shorter way round
            ends = torch.minimum(current, proposed)[is_accepted]
            heights.append(_heights(metropolis.log_weight, configurations[is_accepted], moves[is_accepted], ends))
    return bool(heights) and bool((torch.cat(heights) > HIGH).double().mean() > OFTEN)


def _heights(log_weight: LogWeight, starts: Tensor, moves: Tensor, ends: Tensor) -> Tensor:
    """Return by how much the log weight on the way of each move falls below `ends`, the lower of its two ends."""
    spacing = 1 / (POINTS + 1)
    on_the_way = torch.stack([log_weight(starts + (point + 1) * spacing * moves) for point in range(POINTS)])
    lowest, point = on_the_way.min(0)
    heights = ends - lowest
    has_dip = heights > 0
    if not has_dip.any():
        return heights

    # A zero is a narrow, logarithmic barrier, so close in on each dip.
    places = (starts + ((point + 1) * spacing)[:, None] * moves)[has_dip]
    reach = spacing * moves[has_dip]
    lowest = lowest[has_dip]
    for _ in range(ZOOMS):
        reach = reach / 2
        for candidates in (places - reach, places + reach):
            values = log_weight(candidates)
            places = torch.where((values < lowest)[:, None], candidates, places)
            lowest = torch.minimum(values, lowest)
    heights[has_dip] = ends[has_dip] - lowest
    return heights

"""A sweep ends with the fresh ρ that the next one in the same direction starts with. Carrying it saves a stretch."""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline
from signsub.determinants.slices import Room, Slices, find_lefts, first_pass
from signsub.determinants.small_matrices import copy
from signsub.vectors import aligned_zeros


class Carried(NamedTuple):
    """How each walker's last sweep has ended."""

    is_valid: np.ndarray  # (walker): whether the rest belongs to its present field
    is_backward: np.ndarray  # (walker)
    rhos: np.ndarray  # (walker, spin, site, site)
    signs: np.ndarray  # (walker, spin)


def carried_for(walkers: int, size: int) -> Carried:
    """Return the arrays for walkers that have yet to be swept."""
    return Carried(
        is_valid=np.zeros(walkers, bool),
        is_backward=np.zeros(walkers, bool),
        rhos=aligned_zeros(walkers, 2, size, size),
        signs=np.zeros((walkers, 2)),
    )


@inline
def start_sweep(
    slices: Slices, states: np.ndarray, is_backward: bool, room: Room, carried: Carried, walker: int
) -> None:
    """Fill the room as `first_pass` does, but for the logs. The `states` are in the order of the sweep."""
    if not carried.is_valid[walker] or is_backward != carried.is_backward[walker]:
        first_pass(slices, states, room)
        return
    find_lefts(slices, states, room, np.int64(1))  # the first stretch's L would serve only to find ρ
    copy(carried.signs[walker], room.signs)
    copy(carried.rhos[walker], room.rho)


@inline
def end_sweep(is_backward: bool, is_sound: bool, room: Room, carried: Carried, walker: int) -> None:
    """Keep what the next sweep needs. One that is not sound will be made again, from the field that it began with."""
    carried.is_valid[walker] = is_sound
    carried.is_backward[walker] = is_backward
    copy(room.rho, carried.rhos[walker])
    copy(room.signs, carried.signs[walker])

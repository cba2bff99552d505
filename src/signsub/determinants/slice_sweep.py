"""A sweep of flips through the slices. `slices` explains the method and its words."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.determinants.hopping_steps import wrap
from signsub.determinants.slice_carry import Carried, end_sweep, start_sweep
from signsub.determinants.slice_flips import Patch, flip_slice
from signsub.determinants.slice_meter import Meter, Readings, measure_slice
from signsub.determinants.slices import TOLERANCE, Room, Slices, bounds, refresh, signs_in


@inline
def _reverse_time(states: np.ndarray) -> None:
    nt, size = states.shape
    for t in range(nt // 2):
        for site in range(size):
            states[t, site], states[nt - 1 - t, site] = states[nt - 1 - t, site], states[t, site]


@lean_kernel
def sweep(
    slices: Slices,
    all_states: np.ndarray,
    bars: np.ndarray,
    backwards: np.ndarray,
    room: Room,
    patch: Patch,
    carried: Carried,
    meter: Meter,
    readings: Readings,
    drifts: np.ndarray,
) -> None:
    """Sweep each walker's (slice, site) states in place, add to its readings, and fill its drift.

    The weight and the observables are the same with time reversed. So a backward sweep is a forward one through the
    reversed slices, with the sites in falling order. The bars are used in the order of the visits.

    Most of its steps are `inline`. To hand their many arrays over in calls would slow 4×4 by a sixth.
    """
    for walker in range(len(all_states)):
        states = all_states[walker]
        is_backward = backwards[walker]
        if is_backward:
            _reverse_time(states)
        start_sweep(slices, states, is_backward, room, carried, walker)
        signs = signs_in(room)
        drifts[walker] = 0
        for stretch in range(len(room.lefts) - 1):
            start, stop = bounds(stretch, room)
            for t in range(start, stop):
                diagonal = room.diagonals[t]
                wrap(slices.step, slices.step_back, diagonal, room.rho, room.rho, room.work)
                measure_slice(meter, states, t, diagonal, room.rho, signs, readings, walker, room.work)
                signs = flip_slice(states[t], bars[walker, t], is_backward, diagonal, room.rho, signs, patch)
            drifts[walker] += refresh(slices.step, stretch, room)
        end_sweep(is_backward, drifts[walker] <= TOLERANCE, room, carried, walker)
        if is_backward:
            _reverse_time(states)

"""A pass through the slices of fields that stand still, such as stored samples."""

import numpy as np

from signsub.compiled import lean_kernel
from signsub.determinants.slice_ends import VALUE, fill_features, fill_values
from signsub.determinants.slice_observables import Operators, add_totals
from signsub.determinants.slices import Room, Slices, each_rho, first_pass, signs_in


@lean_kernel
def expand(
    slices: Slices,
    operators: Operators,
    states: np.ndarray,
    room: Room,
    rhos: np.ndarray,
    logs: np.ndarray,
    totals: np.ndarray,
    ends: np.ndarray,
    drifts: np.ndarray,
) -> None:
    """Fill each sample's `logs`, `ends` and drift, and add up its `totals` over the slices if there is room for any."""
    has_features = ends.shape[1] > VALUE + 1
    for sample in range(len(states)):
        drifts[sample] = each_rho(slices, states[sample], room, rhos)
        signs = signs_in(room)
        for spin in range(2):
            logs[sample, spin] = room.logs[spin]
        for t in range(len(rhos)):
            fill_values(states[sample, t], room.diagonals[t], rhos[t], signs, ends[sample], t)
            if has_features:
                fill_features(states[sample, t], room.diagonals[t], rhos[t], signs, ends[sample], t, room.work)
            if totals.size:
                add_totals(operators, rhos[t], 1.0, totals[sample], room.work)


@lean_kernel
def fill_log_moduli(slices: Slices, states: np.ndarray, room: Room, logs: np.ndarray) -> None:
    """Fill each sample's log |W|."""
    for sample in range(len(states)):
        first_pass(slices, states[sample], room)
        logs[sample] = room.logs[0].real + room.logs[1].real

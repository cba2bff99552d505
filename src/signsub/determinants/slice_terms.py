"""The terms of `linear` that a sweep can evaluate as it goes.

A term moves weight between the two ends of one field s. Over |W|, it is

    s F × 2|W′|/(|W| + |W′|),

where W′ has s flipped, and F depends on both ends but not on which is the present one. So it has the mean zero under
|W|, and no pole where W = 0. F is made of each end's sign and number of electrons, both faded out near a zero of W.
"""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.determinants.slice_ends import BY_MU, SIZE, VALUE
from signsub.vectors import shaped

SHAPES = 5  # functions of one end, whose differences make the first terms
FIELD_SUMS = 3  # each of these makes two more
TERM_COUNT = SHAPES + 2 * FIELD_SUMS


@inline
def _shapes(ends: np.ndarray, state: int, t: int, site: int) -> tuple:
    """Return |W| with the field in this state, and the functions of that end."""
    fading = 0.5 / ends.shape[-1]  # away from a zero, |ρ|² is about twice the sites
    up = ends[VALUE, state, 0, t, site]
    down = ends[VALUE, 1 - state, 1, t, site]
    up_unit = 1 / np.sqrt(up * up + fading * ends[SIZE, state, 0, t, site] ** 2)
    down_unit = 1 / np.sqrt(down * down + fading * ends[SIZE, 1 - state, 1, t, site] ** 2)
    up_sign = up * up_unit
    down_sign = down * down_unit
    up_electrons = ends[BY_MU, state, 0, t, site] * up_unit
    down_electrons = ends[BY_MU, 1 - state, 1, t, site] * down_unit

    sign = up_sign * down_sign
    electrons = up_electrons * down_sign + up_sign * down_electrons
    firmness = abs(up_sign) + abs(down_sign)
    return abs(up * down), (sign, electrons, up_electrons * down_electrons, sign * firmness, electrons * firmness)


@inline
def _field(states: np.ndarray, t: int, site: int) -> float:
    return 2.0 * states[t, site] - 1


@inline
def _move_to_slice(states: np.ndarray, t: int, elsewhere: np.ndarray) -> None:
    """Bring the sums over the other slices up to date. Since the last call, only slice t − 1 has changed."""
    nt, size = states.shape
    for site in range(size):
        if t == 0:
            elsewhere[site] = 0
            for other in range(1, nt):
                elsewhere[site] += _field(states, other, site)
        else:
            elsewhere[site] += _field(states, t - 1, site) - _field(states, t, site)


@lean_kernel
def add_terms(
    hopping: np.ndarray,
    states: np.ndarray,
    ends: np.ndarray,
    t: int,
    elsewhere: np.ndarray,
    terms: np.ndarray,
    work: np.ndarray,
) -> None:
    """Add the terms of all the fields on slice t of the (slice, site) `states`.

    Call it for each slice in turn. It keeps in `elsewhere` each site's field, summed over the other slices.
    """
    nt, size = states.shape
    _move_to_slice(states, t, elsewhere)
    moments = shaped(work, (size,))  # the same sums over all slices
    for site in range(size):
        moments[site] = elsewhere[site] + _field(states, t, site)

    for site in range(size):
        field = _field(states, t, site)
        low_weight, low = _shapes(ends, 0, t, site)
        high_weight, high = _shapes(ends, 1, t, site)
        flux = field * 2 * low_weight * high_weight / (low_weight + high_weight)  # the present |W| is 1
        for shape in range(SHAPES):
            terms[shape] += flux * (high[shape] - low[shape])

        neighbours = -hopping[site, site] * moments[site]
        for other in range(size):
            neighbours += hopping[site, other] * moments[other]
        adjacent = _field(states, t - 1, site) + _field(states, t + 1 - nt, site) if nt > 1 else 0.0
        field_sums = (elsewhere[site], neighbours, adjacent)
        for index in range(FIELD_SUMS):
            for shape in range(2):
                terms[SHAPES + 2 * index + shape] += flux * field_sums[index] * (high[shape] + low[shape])

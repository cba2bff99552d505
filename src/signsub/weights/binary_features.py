"""What follows for each binary link from its minors: the weight after its flip, and what does not depend on it.

With W = det K, a link's ξ enters as W = mean + ξ slope.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.two_valued import PLAIN_MINORS
from signsub.weights.binary_links import BinaryLinks

FEATURES = 10
MEAN, BY_MU, BY_MASS, SLOPE = range(4)  # the first three tell of the whole lattice


@inline
def _slope(links: BinaryLinks, link: int, state: int, minors: np.ndarray) -> complex:
    """Return slope/W from T, T̄ and D, or its derivative from theirs."""
    forward, backward = links.spreads[link, 0], links.spreads[link, 1]
    step = links.fields[link, 1 - state] - links.fields[link, state]
    return forward * minors[0] + backward * minors[1] + step * forward * backward * minors[2]


@kernel
def oversampling(links: BinaryLinks, states: np.ndarray, minors: np.ndarray) -> np.ndarray:
    """Return how much more often `kicked` gives each of these states than the chain does."""
    size, out = states.shape[1], np.empty(len(states))
    for sample in range(len(states)):
        count, arrivals = 0, np.zeros(2)
        for link in range(size):
            state = states[sample, link]
            here, there = links.fields[link, state], links.fields[link, 1 - state]
            ratio = 1 + (there - here) * _slope(links, link, state, minors[sample, link])
            arrivals[state] += abs(ratio) * here * here  # ξ² is the other state's chance over this one's
            count += state
        out[sample] = (arrivals[0] / (count + 1) + arrivals[1] / (size - count + 1) + (count % size == 0)) / 2
    return out


def kicked(states: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the states with one link flipped: toss for 0 or 1, and take any link in that state, if there is one."""
    states, (tosses, places) = states.copy(), random.random((2, len(states), 1))
    ranks = np.cumsum(states == (tosses < 0.5), 1, dtype=np.int32)
    states[np.arange(len(states)), (ranks > places * ranks[:, -1:]).argmax(1)] ^= ranks[:, -1] > 0
    return states


@kernel
def fill_features(
    links: BinaryLinks, states: np.ndarray, signs: np.ndarray, slopes: np.ndarray, minors: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (sample, link, feature) with ten numbers over |W|, of which none depends on its own link.

    They are the mean and its derivatives in μ and m, the slope and its two derivatives, and four more minors. The
    slope's derivatives go without the part that the mean and the slope share, which is that of the whole lattice.
    """
    for sample in range(len(states)):
        for link in range(states.shape[1]):
            state, own, found = states[sample, link], minors[sample, link], out[sample, link]
            field, slope = links.fields[link, state], _slope(links, link, state, own)
            mean = 1 - field * slope
            found[MEAN], found[SLOPE], scale = mean, slope, 1 / (abs(mean) ** 2 + abs(slope) ** 2)
            for k in range(2):
                change = _slope(links, link, state, own[PLAIN_MINORS + 3 * k :])
                found[BY_MU + k] = slopes[sample, k] * mean - field * change
                found[SLOPE + 1 + k] = change * mean.conjugate() * scale
            found[6] = links.spreads[link, 0] * own[0] - links.spreads[link, 1] * own[1]
            found[7], found[8], found[9] = own[2], own[3], own[4]
            for j in range(FEATURES):
                found[j] *= signs[sample]

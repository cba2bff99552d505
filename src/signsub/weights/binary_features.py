"""What follows for each binary link from its minors: the weight after its flip, and what does not depend on it.

W = det K is linear in each link's field ξ (see `BinaryLinks`): W = mean + ξ slope, where neither depends on that link.
The minors T, T̄ and D are those of `TwoValuedExpansion`.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.two_valued import PLAIN_MINORS
from signsub.weights.binary_links import BinaryLinks

FEATURES = 10
# The places of a link's first features. The mean and its two derivatives tell of the whole lattice.
MEAN, BY_MU, BY_MASS, SLOPE = range(4)


@inline
def _slope(links: BinaryLinks, link: int, state: int, minors: np.ndarray) -> complex:
    """Return slope/W from T, T̄ and D, or its derivative from theirs."""
    forward = links.spreads[link, 0]
    backward = links.spreads[link, 1]
    step = links.fields[link, 1 - state] - links.fields[link, state]
    return forward * minors[0] + backward * minors[1] + step * forward * backward * minors[2]


def kicked(states: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the states with one link flipped: toss for 0 or 1, and take any link in that state, if there is one."""
    tosses, places = random.random((2, len(states), 1))
    tossed_state = tosses < 0.5
    ranks = np.cumsum(states == tossed_state, 1, dtype=np.int32)
    candidates = ranks[:, -1]  # links in the tossed state, for each sample
    chosen = (ranks > places * candidates[:, None]).argmax(1)
    can_flip = np.flatnonzero(candidates > 0)
    flipped = states.copy()
    flipped[can_flip, chosen[can_flip]] ^= 1
    return flipped


@kernel
def oversampling(links: BinaryLinks, states: np.ndarray, minors: np.ndarray) -> np.ndarray:
    """Return how much more often `kicked` gives each of these states than the chain does.

    That is a sum over the configurations one flip away: their relative weight, times the chance of the kick back.
    """
    size = states.shape[1]
    out = np.empty(len(states))
    for sample in range(len(states)):
        ones = 0
        arrivals = np.zeros(2)  # those relative weights, summed by the present state of the flipped link
        for link in range(size):
            state = states[sample, link]
            field = links.fields[link, state]
            step = links.fields[link, 1 - state] - field
            det_ratio = 1 + step * _slope(links, link, state, minors[sample, link])
            arrivals[state] += abs(det_ratio) * field * field  # ξ² is the other state's chance over this one's
            ones += state
        zeros = size - ones
        # The kick chose among the links in the other state, of which there was one more then.
        total = arrivals[0] / (ones + 1) + arrivals[1] / (zeros + 1)
        if ones == 0 or zeros == 0:
            total += 1  # the kick may have found no link to flip
        out[sample] = total / 2
    return out


@kernel
def fill_features(
    links: BinaryLinks, states: np.ndarray, signs: np.ndarray, slopes: np.ndarray, minors: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (sample, link, feature) with ten numbers over |W|, of which none depends on its own link.

    They are the mean and its derivatives in μ and m, the slope and its two derivatives, and four more minors. The
    slope's derivatives go without the part that the mean and the slope share, which is that of the whole lattice.
    `signs` holds W/|W| of each sample, and `slopes` the derivatives of log W in μ and m.
    """
    for sample in range(len(states)):
        for link in range(states.shape[1]):
            state = states[sample, link]
            field = links.fields[link, state]
            own_minors = minors[sample, link]
            features = out[sample, link]

            slope = _slope(links, link, state, own_minors)
            mean = 1 - field * slope
            features[MEAN] = mean
            features[SLOPE] = slope

            scale = 1 / (abs(mean) ** 2 + abs(slope) ** 2)
            for k in range(2):  # μ, and then m
                derivative = _slope(links, link, state, own_minors[PLAIN_MINORS + 3 * k :])
                features[BY_MU + k] = slopes[sample, k] * mean - field * derivative
                features[SLOPE + 1 + k] = derivative * mean.conjugate() * scale

            # The difference of the two hops, the dimer D, and the two further minors.
            features[6] = links.spreads[link, 0] * own_minors[0] - links.spreads[link, 1] * own_minors[1]
            features[7] = own_minors[2]
            features[8] = own_minors[3]
            features[9] = own_minors[4]

            # So far each is over W.
            for j in range(FEATURES):
                features[j] *= signs[sample]

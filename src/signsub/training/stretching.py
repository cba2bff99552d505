"""Samples from beyond the edge of a pool, for fits on a few real variables.

There the terms can cancel nearly all the noise of the pool, by polynomials that grow wildly just outside it. The noise
is then left to samples so rare that most runs have none, and quote too small an error.
"""

import numpy as np

from signsub.weights.base import Weight

MOST_VARIABLES = 7  # with more, the terms cannot fit that closely, and the copies only cost gain
LARGEST_STRETCH = 1.5
LARGEST_FALL = 7.0  # of a copy's log weight, below that of the pool's rarest sample


def with_stretched_copies(bare: Weight, pool: np.ndarray, seed: int) -> np.ndarray:
    """Return the pool with a copy after each sample, further from the mean. Any other sort of pool is left as it is."""
    if bare.model.field_variables.is_bounded or bare.model.size > MOST_VARIABLES:
        return pool

    centre = pool.mean(0)
    stretches = np.random.default_rng([seed, 2]).uniform(1, LARGEST_STRETCH, (len(pool), 1))
    copies = (centre + stretches * (pool - centre)).astype(pool.dtype)

    # A copy high up a steep wall would swamp the fit.
    least = _log_weights(bare, pool).min() - LARGEST_FALL
    is_near = _log_weights(bare, copies) > least

    # Pairs stay together, so that a held-out sample has no copy among the others.
    pairs = np.stack([pool, copies], 1)
    is_kept = np.stack([np.ones_like(is_near), is_near], 1)
    return pairs[is_kept]


def _log_weights(bare: Weight, stored: np.ndarray) -> np.ndarray:
    return bare.log_modulus(bare.variables.restore(stored)).numpy()

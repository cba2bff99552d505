"""How a user's ensemble is cut up, so that every sample is measured and none is fitted on.

Each walker of our files takes one stretch of the user's chain, so the walkers laid end to end are that chain again. A
*fold* is some neighbouring walkers. It is measured with a subtraction that was fitted on the other folds.
"""

import numpy as np

from signsub.blocks import FOLDS, WALKERS, shares_of

GAP = 1 / 64  # of the chain, on either side of a fold, is not fitted on either: those samples resemble the fold's own


def stretches(samples: int) -> np.ndarray:
    """Return the number of each walker's first sample, and last the number of samples."""
    return np.cumsum([0, *shares_of(samples, WALKERS)])


def walkers_of(fold: int) -> slice:
    """Return the walkers of a fold."""
    return slice(fold * WALKERS // FOLDS, (fold + 1) * WALKERS // FOLDS)


def fitted_on(fold: int, samples: int, most: int) -> np.ndarray:
    """Return the samples to fit a fold's subtraction on: at most so many, spread evenly over the rest of the chain."""
    walkers = walkers_of(fold)
    start, stop = stretches(samples)[[walkers.start, walkers.stop]]
    gap = int(GAP * samples)
    before = max(start - gap, 0)
    after = min(stop + gap, samples)
    count = before + samples - after
    places = np.linspace(0, count - 1, min(count, most)).round().astype(int)
    return np.where(places < before, places, places + after - before)

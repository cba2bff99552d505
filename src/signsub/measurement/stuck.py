"""Whether the walkers move and agree, judged by series that no subtraction can smooth."""

import numpy as np
from scipy.stats import median_abs_deviation

from signsub.blocks import by_walker
from signsub.measurement.chains import Chains
from signsub.series_names import ACTION, POSITION

LEAST_STEPS = 8  # of each walker; in fewer, chance explains too much
STUCK_SHARE = 1 / 8  # of the moves of a typical walker
PARTS = 4  # into which each walker's history is cut
LARGEST_SCATTER = 6.0  # the variance of the walkers' means, over what their parts lead one to expect
STRAY = 4.0  # in standard deviations of a part's mean
DRIFT = 5.0  # in errors
ROUNDING = 1e-12  # of the action, relative


def has_stuck_walker(chains: Chains) -> bool:
    """Return whether any walker never moves, or far more seldom than most."""
    positions = _histories(chains, POSITION)
    if positions is None:
        return False
    moves = np.count_nonzero(np.diff(positions), axis=1)
    return bool(moves.min() <= int(STUCK_SHARE * np.median(moves)))


def walkers_disagree(chains: Chains) -> bool:
    """Return whether the action differs between the walkers, or between the start of their histories and the end."""
    actions = _histories(chains, ACTION)
    if actions is None or actions.std() <= ROUNDING * np.abs(actions).max():
        return False
    parts = np.stack([part.mean(1) for part in np.array_split(actions, PARTS, axis=1)], 1)  # (walker, part)
    return _scatter(parts) or _has_stray(parts) or _drifts(parts)


def _histories(chains: Chains, name: str) -> np.ndarray | None:
    """Return a series as (walker, step), if it was recorded and is long enough to judge."""
    if name not in chains.names or chains.length < LEAST_STEPS:
        return None
    walkers = by_walker([stream[name] for stream in chains.streams], chains.samples)
    steps = min(map(len, walkers))
    return np.stack([walker[:steps] for walker in walkers])


def _scatter(parts: np.ndarray) -> bool:
    expected = parts.var(1, ddof=1).mean() / PARTS
    return bool(parts.mean(1).var(ddof=1) > LARGEST_SCATTER * expected)


def _has_stray(parts: np.ndarray) -> bool:
    """Return whether one walker stays far from the rest all the time. A single excursion is no fault."""
    deviations = parts - np.median(parts)
    distances = np.maximum(deviations.min(1), -deviations.max(1))
    return bool(distances.max() > STRAY * median_abs_deviation(parts, axis=None, scale="normal"))


def _drifts(parts: np.ndarray) -> bool:
    changes = parts[:, 0] - parts[:, PARTS // 2 :].mean(1)
    return bool(abs(changes.mean()) > DRIFT * changes.std(ddof=1) / np.sqrt(len(changes)))

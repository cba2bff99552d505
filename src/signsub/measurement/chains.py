"""Stored series as pyerrors observables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyerrors as pe

from signsub.blocks import WALKERS, by_walker, shares_of

LONGEST_HISTORY = 2**19
SHORTEST_REPLICA = 5
CLEARLY = 2.0  # standard deviations


class Chains:
    """The first `samples` samples of some streams. Each stream is a replica, with its walkers laid end to end.

    A walker that is stuck then shows as a long autocorrelation. Long histories are binned, to bound the memory.
    """

    def __init__(self, streams: Sequence[Mapping[str, Any]], samples: int) -> None:
        self.streams, self.samples = streams, samples
        self.shares = shares_of(samples, len(streams))
        self.walkers = streams[0]["weight"].shape[1]
        self.bin = math.ceil(samples / LONGEST_HISTORY)
        self.derived: dict[str, np.ndarray] = {}  # series that stand in for the stored ones

    @property
    def names(self) -> list[str]:
        """Return the names of the series."""
        return list(self.streams[0])

    @property
    def length(self) -> float:
        """Return the number of samples of one walker."""
        return self.samples / (len(self.streams) * self.walkers)

    def series(self, name: str) -> np.ndarray:
        """Return a series, walker after walker and stream after stream."""
        if name in self.derived:
            return self.derived[name]
        return np.concatenate(by_walker([stream[name] for stream in self.streams], self.samples))

    def observable(self, values: np.ndarray) -> pe.Obs:
        """Return the mean of `values`, which are ordered as `series` orders them."""
        replicas = np.split(values, np.cumsum(self.shares)[:-1]) if min(self.shares) >= SHORTEST_REPLICA else [values]
        # Bins of unequal length would weigh samples unequally, so a last, short bin is left out.
        binned = [part[: len(part) // self.bin * self.bin].reshape(-1, self.bin).mean(1) for part in replicas]
        return pe.Obs(binned, [f"chains|r{index}" for index in range(len(binned))])

    def mean(self, name: str) -> pe.Obs:
        """Return the mean of a series."""
        return self.observable(self.series(name))

    def tau_int(self, values: np.ndarray) -> float:
        """Return the integrated autocorrelation time in samples: 1/2 for independent ones."""
        variance = values.var()
        if variance <= 1e-24 * values.mean() ** 2:
            return 0.5
        return max(estimate(self.observable(values))[1] ** 2 * len(values) / (2 * float(variance)), 0.5)


def estimate(observable: pe.Obs) -> tuple[float, float]:
    """Return the value, and its error by the Γ method unless the walkers scatter by clearly more than that.

    A rare, long stay of one walker adds a low, wide tail to Γ, which the automatic window cuts off.
    """
    # Squares of very small or large numbers leave the floats' range. Scaling by a power of two changes no digit.
    power = math.frexp(max(np.abs(deltas).max() for deltas in observable.deltas.values()))[1]
    unit = 2.0 ** min(max(power, -1000), 1000) if abs(power) > 200 else 1.0
    scaled = observable if unit == 1 else observable * (1 / unit)
    scaled.gamma_method()
    error, (scatter, uncertainty) = float(scaled.dvalue), _scatter(scaled)
    return float(observable.value), unit * (scatter if scatter > error * (1 + CLEARLY * uncertainty) else error)


def _scatter(observable: pe.Obs) -> tuple[float, float]:
    """Return the error from the spread of the walkers' means, and that error's own relative uncertainty.

    Each replica counts about its own mean: the offsets between replicas are not linear in a ratio.
    """
    sums = np.array([[part.sum() for part in np.array_split(deltas, WALKERS)] for deltas in observable.deltas.values()])
    freedom = len(sums) * (WALKERS - 1)
    return math.sqrt(np.square(sums).sum() * sums.size / freedom) / observable.N, (2 * freedom) ** -0.5

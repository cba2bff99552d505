"""Stored series as pyerrors observables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyerrors as pe

from signsub.blocks import WALKERS, by_walker, shares_of
from signsub.series_names import MOVED

LONGEST_HISTORY = 2**19  # samples; more are binned
SHORTEST_REPLICA = 5  # samples; pyerrors refuses fewer
STRETCHES_OF_A_CHAIN = 8  # a lone chain must be so many times as long as each of many, to give an error
CLEARLY = 2.0  # standard deviations by which the walkers' scatter must exceed the Γ method's error, to replace it


class Chains:
    """The first `samples` samples of some streams. Each stream is a replica, with its walkers laid end to end.

    A walker that is stuck then shows as a long autocorrelation. Long histories are binned, to bound the memory.
    """

    def __init__(self, streams: Sequence[Mapping[str, Any]], samples: int) -> None:
        self.streams = streams
        self.samples = samples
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
        """Return the number of samples of one walker, or of a stretch of a user's chain that stands for one."""
        return self.samples / (STRETCHES_OF_A_CHAIN if self.is_stored else len(self.streams) * self.walkers)

    @property
    def is_stored(self) -> bool:
        """Return whether the samples are a user's, whose chain the walkers make up together."""
        return MOVED in self.names

    def series(self, name: str) -> np.ndarray:
        """Return a series, walker after walker and stream after stream. An array has the samples on its last axis."""
        if name in self.derived:
            return self.derived[name]
        values = np.concatenate(by_walker([stream[name] for stream in self.streams], self.samples))
        return np.moveaxis(values, 0, -1)

    def observable(self, values: np.ndarray) -> pe.Obs:
        """Return the mean of `values`, which are ordered as `series` orders them."""
        replicas = [values]
        if min(self.shares) >= SHORTEST_REPLICA:
            replicas = np.split(values, np.cumsum(self.shares)[:-1])
        binned = []
        for replica in replicas:
            # Bins of unequal length would weigh samples unequally, so a last, short bin is left out.
            bins = len(replica) // self.bin
            binned.append(replica[: bins * self.bin].reshape(-1, self.bin).mean(1))
        return pe.Obs(binned, [f"chains|r{index}" for index in range(len(binned))])

    def mean(self, name: str) -> pe.Obs:
        """Return the mean of a series."""
        return self.observable(self.series(name))

    def tau_int(self, values: np.ndarray) -> float:
        """Return the integrated autocorrelation time in samples: 1/2 for independent ones."""
        variance = values.var()
        if variance <= 1e-24 * values.mean() ** 2:  # constant, up to rounding
            return 0.5
        _, error = estimate(self.observable(values))
        tau = error**2 * len(values) / (2 * float(variance))
        return max(tau, 0.5)


def estimate(observable: pe.Obs) -> tuple[float, float]:
    """Return the value, and its error by the Γ method unless the walkers scatter by clearly more than that.

    A rare, long stay of one walker adds a low, wide tail to Γ, which the automatic window cuts off.
    """
    unit = _safe_unit(observable)
    scaled = observable if unit == 1 else observable * (1 / unit)
    scaled.gamma_method()
    error = float(scaled.dvalue)
    scatter, uncertainty = _scatter(scaled)
    if scatter > error * (1 + CLEARLY * uncertainty):
        error = scatter
    return float(observable.value), unit * error


def _safe_unit(observable: pe.Obs) -> float:
    """Return a unit in which the fluctuations' squares stay in the floats' range: a power of two, to lose no digit."""
    largest = max(np.abs(deltas).max() for deltas in observable.deltas.values())
    _, power = math.frexp(largest)
    if abs(power) <= 200:
        return 1.0
    return 2.0 ** min(max(power, -1000), 1000)


def _scatter(observable: pe.Obs) -> tuple[float, float]:
    """Return the error from the spread of the walkers' means, and that error's own relative uncertainty.

    Each replica counts about its own mean: the offsets between replicas are not linear in a ratio.
    """
    replicas = observable.deltas.values()
    walker_sums = np.array([[walker.sum() for walker in np.array_split(deltas, WALKERS)] for deltas in replicas])
    degrees_of_freedom = len(replicas) * (WALKERS - 1)
    variance_of_total = np.square(walker_sums).sum() * walker_sums.size / degrees_of_freedom
    error = math.sqrt(variance_of_total) / observable.N
    uncertainty = (2 * degrees_of_freedom) ** -0.5
    return error, uncertainty

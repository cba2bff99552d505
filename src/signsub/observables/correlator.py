"""Two-point functions in time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.observables.array import ArrayObservable

MEANS = ".means"  # ends the name of the series of the two operators
SIGNAL_IN_ERRORS = 3.0  # below this, the error of a logarithm means little


class InTime(ArrayObservable):
    """A function C(t) of the distance in time, with its effective mass."""

    axes = ("t",)

    @property
    def is_symmetric(self) -> bool:
        """Return whether C(t) = C(nt − t)."""
        return False

    def beside(self, array: np.ndarray) -> dict[str, np.ndarray]:
        """Return the effective mass, wherever C stands out of its noise."""
        return {"effective_mass": effective_mass(array, self.is_symmetric)}


class Correlator(InTime):
    """C(t) = ⟨A(s + t) B(s)⟩ − ⟨A⟩⟨B⟩, with each of the three averaged over the time s.

    A subclass defines `operator`, and A(t) is its mean over time slice t. B is the same, unless the subclass defines
    `source` too, as a charged operator needs. Both must be holomorphic, like any observable.
    """

    def operator(self, z: Tensor) -> Tensor:
        """Return the operator, of shape (batch, nt, …), for complex variables of shape (batch, *model.shape)."""
        raise ConfigError(f"{type(self).__name__} must define operator(self, z).")

    def source(self, z: Tensor) -> Tensor:
        """Return the operator at the source, in the same way."""
        return self.operator(z)

    @property
    def is_symmetric(self) -> bool:
        """Return whether B is A."""
        return type(self).source is Correlator.source

    def operators(self, z: Tensor) -> Tensor:
        """Return A(t), and B(t) if that is another, as (batch, operator, t)."""
        names = ["operator"] if self.is_symmetric else ["operator", "source"]
        return torch.stack([self._on_slices(name, z) for name in names], 1)

    def parts(self, z: Tensor) -> dict[str, Tensor]:
        """Return the mean of A(s + t) B(s), and those of A and B."""
        operators = self.operators(z)
        return self.named(correlation(operators[:, 0], operators[:, -1]), operators.mean(2))

    def named(self, products: Tensor, means: Tensor) -> dict[str, Tensor]:
        """Return these two as `parts` does."""
        return {self.name: products, self.name + MEANS: means}

    def arrays(self, means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return the connected part."""
        operators = means[self.name + MEANS]
        disconnected = operators[0] * operators[-1]
        return {self.name: np.array([product - disconnected for product in means[self.name]])}

    def _on_slices(self, name: str, z: Tensor) -> Tensor:
        value = getattr(self, name)(z)
        wanted = (len(z), *z.shape[2:3])
        if isinstance(value, Tensor) and value.is_complex() and value.shape[:2] == wanted and len(wanted) == 2:
            return value.reshape(*wanted, -1).mean(2)
        found = f"{value.dtype} of shape {tuple(value.shape)}" if isinstance(value, Tensor) else repr(value)
        raise ConfigError(
            f"{type(self).__name__}.{name} must return complex numbers of shape (batch, nt, …), here {wanted} and "
            f"any further axes, not {found}. The second axis of z holds the components: pick one, as in z[:, 0]."
        )


def correlation(sinks: Tensor, sources: Tensor) -> Tensor:
    """Return the mean over s of sinks[s + t] · sources[s], along the last axis."""
    products = torch.fft.ifft(torch.fft.fft(sinks) * torch.fft.ifft(sources))
    return products if sinks.is_complex() or sources.is_complex() else products.real


def effective_mass(correlator: np.ndarray, is_symmetric: bool) -> np.ndarray:
    """Return pyerrors' effective mass at each t, or NaN.

    A symmetric correlator is matched to a cosh between t and t + 1. Any other gives ½ log C(t − 1)/C(t + 1), which
    also suits the oscillation of staggered fermions.
    """
    from pyerrors import Corr  # slow to import, and only an analysis needs it

    count = len(correlator)
    masses = np.full(count, math.nan, dtype=object)
    for t in range(0 if is_symmetric else 1, count - 1):
        times = (t, t + 1) if is_symmetric else (t - 1, t + 1)
        earlier, later = correlator[list(times)]
        if not (_has_signal(earlier) and _has_signal(later) and earlier.value * later.value > 0):
            continue
        pair = Corr([value if time in times else None for time, value in enumerate(correlator)])
        log_ratio = math.log(earlier.value / later.value)
        if not is_symmetric:
            masses[t] = pair.m_eff("logsym")[t]
        elif log_ratio * (count - 1 - 2 * t) > 0 and _has_signal(earlier - later):  # a cosh falls towards the middle
            masses[t] = _matched_to_cosh(pair, t, abs(log_ratio))
    return masses


def _matched_to_cosh(pair: Any, t: int, log_ratio: float) -> Any:
    """Start the search from a mass that is right both for a steep cosh and for a flat one."""
    distance = abs(t + 0.5 - pair.T / 2)
    guess = max(log_ratio, math.sqrt(log_ratio / distance))
    with np.errstate(all="ignore"):  # a cosh may overflow on a long lattice
        mass = pair.m_eff("cosh", guess=guess)[t]
    return mass if _has_signal(mass) else math.nan


def _has_signal(value: Any) -> bool:
    if isinstance(value, float) or not all(np.isfinite(deltas).all() for deltas in value.deltas.values()):
        return False
    value.gamma_method()
    return abs(value.value) > SIGNAL_IN_ERRORS * value.dvalue

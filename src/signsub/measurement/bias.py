"""Whether all that a subtraction adds averages to zero, as it must."""

import math

import numpy as np
import pyerrors as pe

from signsub.measurement.chains import Chains, estimate
from signsub.measurement.complex_means import complex_series, mean_weight
from signsub.series_names import CHANGE

LARGEST_BIAS_IN_ERRORS = 4.0
ROUNDING = 1e-6


def bias_check(chains: Chains, numerators: list[str]) -> pe.Obs:
    """Return the mean change of Z, unless some check fails; then return the one that fails worst.

    The other checks are the imaginary part of that change, and how far the subtraction moves each observable from its
    plain value on the same samples. A bias can hide in the noise of one, and stand out in another.
    """
    change = complex_series(chains, "change")
    z = mean_weight(chains)
    means = [chains.observable(part) for part in _parts(change)]
    for name in numerators:
        if name + CHANGE in chains.names and z != 0:
            ratio = complex_series(chains, name).mean(-1, keepdims=True) / z
            shifts = _parts(complex_series(chains, name + CHANGE) - ratio * change)
            means += _beyond_chance([chains.observable(shift) for shift in shifts], elements=ratio.size)
    worst = max(means, key=_in_allowances)
    return worst if fails(worst) else means[0]


def fails(check: pe.Obs) -> bool:
    """Return whether a mean that must vanish does not."""
    return _in_allowances(check) > 1


def _parts(check: np.ndarray) -> list[np.ndarray]:
    """Return the real series of each element."""
    elements = check.reshape(-1, check.shape[-1])
    return [*elements.real, *elements.imag] if np.iscomplexobj(check) else list(elements)


def _beyond_chance(means: list[pe.Obs], elements: int) -> list[pe.Obs]:
    """Return those that fail by so much that an array raises no more false alarms than one number does."""
    allowances = math.sqrt(1 + 2 * math.log(elements) / LARGEST_BIAS_IN_ERRORS**2)
    return [mean for mean in means if _in_allowances(mean) > allowances]


def _in_allowances(check: pe.Obs) -> float:
    value, error = estimate(check)
    return abs(value) / (LARGEST_BIAS_IN_ERRORS * error + ROUNDING)

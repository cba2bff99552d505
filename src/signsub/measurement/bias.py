"""Whether all that a subtraction adds averages to zero, as it must."""

import numpy as np
import pyerrors as pe

from signsub.measurement.chains import Chains, estimate
from signsub.measurement.complex_means import complex_series, mean_weight
from signsub.measurement.series_names import CHANGE

LARGEST_BIAS_IN_ERRORS = 4.0
ROUNDING = 1e-6


def bias_check(chains: Chains, numerators: list[str]) -> pe.Obs:
    """Return the mean change of Z, unless some check fails; then return the one that fails worst.

    The other checks are the imaginary part of that change, and how far the subtraction moves each observable from its
    plain value on the same samples. A bias can hide in the noise of one, and stand out in another.
    """
    change = complex_series(chains, "change")
    z = mean_weight(chains)
    checks = [change]
    for name in numerators:
        if name + CHANGE in chains.names and z != 0:
            ratio = complex_series(chains, name).mean() / z
            checks.append(complex_series(chains, name + CHANGE) - ratio * change)
    parts = [check.real for check in checks] + [check.imag for check in checks if np.iscomplexobj(check)]
    means = [chains.observable(part) for part in parts]
    worst = max(means, key=_in_allowances)
    return worst if fails(worst) else means[0]


def fails(check: pe.Obs) -> bool:
    """Return whether a mean that must vanish does not."""
    return _in_allowances(check) > 1


def _in_allowances(check: pe.Obs) -> float:
    value, error = estimate(check)
    return abs(value) / (LARGEST_BIAS_IN_ERRORS * error + ROUNDING)

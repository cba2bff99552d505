"""A complex Z, and complex observables, brought back to real series.

A stored series is real. Where a mean may be complex, a second series `NAME.imag` holds the imaginary parts. A complex
ratio then becomes two real ones, each with the right mean and, to first order, the right fluctuations.
"""

import numpy as np

from signsub.measurement.chains import Chains
from signsub.series_names import IMAGINARY


def has_complex_z(chains: Chains) -> bool:
    """Return whether Z may be complex. Only then is the imaginary part of the subtraction's change recorded."""
    return f"change{IMAGINARY}" in chains.names


def complex_series(chains: Chains, name: str) -> np.ndarray:
    """Return a series, with its imaginary part if it has one."""
    if name + IMAGINARY not in chains.names:
        return chains.series(name)
    return chains.series(name) + 1j * chains.series(name + IMAGINARY)


def mean_weight(chains: Chains) -> complex:
    """Return the estimate of Z, in the unit of the sampled weight. That of a real Z is real."""
    mean = complex_series(chains, "weight").mean()
    return mean if has_complex_z(chains) else mean.real


def turn_z_positive(chains: Chains, numerators: list[str]) -> None:
    """Multiply the weight and the numerators by e^{−i arg Z}, which changes no ratio.

    The real part of the weight then has the mean |Z|, and its imaginary part the mean 0.
    """
    turn = np.exp(-1j * np.angle(mean_weight(chains)))
    for name in ("weight", *numerators):
        values = turn * complex_series(chains, name)
        chains.derived[name] = values.real
        chains.derived[name + IMAGINARY] = values.imag


def split_ratios(chains: Chains, numerators: list[str]) -> None:
    """Make each part of a complex numerator N one whose ratio to Re w is that part of ρ = ⟨N⟩/⟨w⟩. Z must be positive.

    The noise of ρ is that of N − ρ w. So Im w, whose mean is 0, enters with the other part of ρ.
    """
    complex_ones = [name for name in numerators if name + IMAGINARY in chains.names]
    if not complex_ones:
        return
    weight = complex_series(chains, "weight")
    for name in complex_ones:
        numerator = complex_series(chains, name)
        ratio = numerator.mean(-1, keepdims=True) / weight.real.mean()
        chains.derived[name + IMAGINARY] = numerator.imag - ratio.real * weight.imag
        if has_complex_z(chains):
            chains.derived[name] = numerator.real + ratio.imag * weight.imag

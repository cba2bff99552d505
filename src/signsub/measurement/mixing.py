"""The best mix of the density's two forms."""

import numpy as np

from signsub.measurement.chains import Chains

PARTS = 16


def mixed_density(chains: Chains) -> np.ndarray:
    """Return the series f + α(b − f) of the fermionic and bosonic forms, with the α of least variance.

    Both forms have one mean, so any fixed α is right. Each part of the chains takes its α from all the other
    parts, so that no sample is tuned on.
    """
    fermionic, weight = chains.series("density"), chains.series("weight")
    gap = chains.series("density_bosonic") - fermionic
    parts = np.arange(len(gap)) * PARTS // len(gap)
    sums = np.array([np.bincount(parts, one) for one in (fermionic, weight, fermionic * gap, weight * gap, gap * gap)])
    density, z, with_density, with_weight, squares = sums.sum(1, keepdims=True) - sums
    with np.errstate(all="ignore"):
        shares = (density / z * with_weight - with_density) / squares
    return fermionic + np.where(np.isfinite(shares), shares, 0)[parts] * gap

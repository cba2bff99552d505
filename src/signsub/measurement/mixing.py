"""The best mix of the density's two forms."""

import numpy as np

from signsub.measurement.chains import Chains

PARTS = 16


def mixed_density(chains: Chains, ending: str = "") -> np.ndarray:
    """Return the series f + α(b − f) of the fermionic and bosonic forms, with the α of least variance.

    Both forms have one mean, so any fixed α is right. Each part of the chains takes its α from all the other
    parts, so that no sample is tuned on. `ending` picks the series of the imaginary parts.
    """
    weight = chains.series("weight")
    fermionic = chains.series(f"density{ending}")
    gap = chains.series(f"density_bosonic{ending}") - fermionic
    parts = np.arange(len(gap)) * PARTS // len(gap)  # the part that each sample is in

    def sum_elsewhere(values: np.ndarray) -> np.ndarray:
        """Return, for each part, the sum over all the others."""
        sums = np.bincount(parts, values)
        return sums.sum() - sums

    # The density is the ratio Σ f / Σ weight, so α is to minimise Σ (f + α gap − density · weight)².
    with np.errstate(all="ignore"):
        density = sum_elsewhere(fermionic) / sum_elsewhere(weight)
        covariance = density * sum_elsewhere(weight * gap) - sum_elsewhere(fermionic * gap)
        alphas = covariance / sum_elsewhere(gap * gap)
    alphas = np.where(np.isfinite(alphas), alphas, 0)
    return fermionic + alphas[parts] * gap

"""The cavity form's network for when no gradient is wanted.

Layer by layer over a batch, its arrays pass through main memory. One sample at a time they stay in the cache.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.subtractions.cavity_inputs import Layout, Samples, describe, fill_waves


@inline
def _layer(inputs: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with hardswish(inputs @ matrix)."""
    np.dot(inputs, matrix, out)
    values, number = out.reshape(-1), out.dtype.type
    for i in range(len(values)):
        values[i] *= min(max(values[i] / number(6) + number(0.5), number(0)), number(1))


@kernel
def pool_batch(
    layout: Layout,
    samples: Samples,
    first: np.ndarray,
    second: np.ndarray,
    gate_first: np.ndarray,
    gate_last: np.ndarray,
    profiles: np.ndarray,
    pooled: np.ndarray,
) -> None:
    """Fill `pooled` (component, sample, profile, unit) with Σ_links profile · last hidden layer.

    `profiles` is scratch for one sample's component.
    """
    sites, real = len(profiles), first.dtype
    waves = np.empty((samples.z.shape[1] + 1, 2))
    inputs, globals_ = np.empty((sites, first.shape[1]), real), np.empty((sites, layout.visible), real)
    inner, hidden = np.empty((sites, first.shape[2]), real), np.empty((sites, second.shape[2]), real)
    gate_inner, gates = np.empty((sites, gate_first.shape[2]), real), np.empty_like(hidden)
    for sample in range(len(samples.z)):
        fill_waves(samples.z[sample], waves)
        for nu in range(len(first)):
            describe(layout, samples, sample, nu, waves, inputs, profiles)
            _layer(inputs, first[nu], inner)
            _layer(inner, second[nu], hidden)
            if gate_inner.size:
                for site in range(sites):
                    for j in range(layout.visible):
                        globals_[site, j] = inputs[site, j]
                _layer(globals_, gate_first[nu], gate_inner)
                np.dot(gate_inner, gate_last[nu], gates)
                values, factors = hidden.reshape(-1), gates.reshape(-1)
                for i in range(len(values)):
                    values[i] += values[i] * factors[i]
            np.dot(profiles.reshape(sites, -1).view(real).T, hidden, pooled[nu, sample])

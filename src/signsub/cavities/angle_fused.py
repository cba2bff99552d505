"""The cavity form on angles for when no gradient is wanted: a sample's inputs are used as soon as they are made."""

import numpy as np

from signsub.cavities.angle_inputs import Layout, Samples, describe, fill_waves
from signsub.cavities.layers import Arrays, hidden_layer, outputs_of
from signsub.compiled import kernel


@kernel
def pool_batch(layout: Layout, samples: Samples, layers: Arrays, profiles: np.ndarray, pooled: np.ndarray) -> None:
    """Fill `pooled` (component, sample, profile, unit) with Σ_links profile · last hidden layer.

    `profiles` is scratch for one sample's component.
    """
    sites, first = len(profiles), layers[0]
    waves, inputs = np.empty((samples.z.shape[1] + 1, 2)), np.empty((sites, first.shape[1]), first.dtype)
    linear, work = outputs_of(layers, sites), outputs_of(layers, sites)
    for sample in range(len(samples.z)):
        fill_waves(samples.z[sample], waves)
        for nu in range(len(first)):
            describe(layout, samples, sample, nu, waves, inputs, profiles)
            hidden = hidden_layer(layers, nu, inputs, linear, work)
            np.dot(profiles.reshape(sites, -1).view(first.dtype).T, hidden, pooled[nu, sample])

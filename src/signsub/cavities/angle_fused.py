"""The cavity form on angles for when no gradient is wanted: inputs are used while they are still in the cache."""

import numpy as np

from signsub.cavities.angle_inputs import Layout, Samples, describe_batch
from signsub.cavities.layers import ROWS, Arrays, hidden_layer, outputs_of
from signsub.compiled import kernel


@kernel
def pool_batch(layout: Layout, samples: Samples, layers: Arrays, profiles: np.ndarray, pooled: np.ndarray) -> None:
    """Fill `pooled` (component, sample, profile, unit) with Σ_links profile · last hidden layer.

    `profiles` (site, k, j) gives only the shape and type of one sample's profiles on one component. In `pooled`, their
    real and imaginary parts count separately.
    """
    z, tangent, action, terms, scalars, whitening = samples
    first = layers[0]
    components, input_count, _ = first.shape
    sites = len(profiles)
    at_once = max(ROWS // sites, 1)  # samples
    some_inputs = np.empty((components, at_once, sites, input_count), first.dtype)
    some_profiles = np.empty((components, at_once, *profiles.shape), profiles.dtype)
    real_profiles = some_profiles.reshape(components, at_once, sites, -1).view(first.dtype)
    linear = outputs_of(layers, sites)
    work = outputs_of(layers, sites)
    for start in range(0, len(z), at_once):
        some = slice(start, start + at_once)
        some_samples = Samples(z[some], tangent[some], action[some], terms[some], scalars[some], whitening)
        describe_batch(layout, some_samples, some_inputs, some_profiles)
        for nu in range(components):
            for k in range(len(some_samples.z)):
                hidden = hidden_layer(layers, nu, some_inputs[nu, k], linear, work)
                np.dot(real_profiles[nu, k].T, hidden, pooled[nu, start + k])

"""What the cavity form knows of each binary link. No weight is trained here, so it is compiled."""

import numpy as np

from signsub.compiled import kernel
from signsub.weights.binary_features import FEATURES, MEAN, SLOPE

FEATURE_LIMIT = 2.0  # in the size of the mean and the slope, whose poles the samples' weights make up for
SCALAR_LIMIT = 4.0


@kernel
def describe_batch(
    fields: np.ndarray,
    features: np.ndarray,
    centres: np.ndarray,
    scales: np.ndarray,
    scalars: np.ndarray,
    whitening: np.ndarray,
    inputs: np.ndarray,
    profiles: np.ndarray,
    parts: tuple[int, ...],
) -> None:
    """Fill `inputs`, and the `profiles` ξ v, each for (class, sample, site).

    `parts` has one entry for real features and two for complex ones: a tuple's length is a constant to the compiler.
    """
    classes, samples, sites, _ = inputs.shape
    vector = np.empty((FEATURES, len(parts)))
    for nu in range(classes):
        for sample in range(samples):
            for site in range(sites):
                link = nu * sites + site
                field = fields[sample, link]
                own = features[sample, link]

                # v, and the squared size of its mean and its slope.
                square = 1e-300
                for part in range(len(parts)):
                    for j in range(FEATURES):
                        vector[j, part] = (own[j, part] - centres[j] * own[MEAN, part]) * scales[nu, j]
                    square += vector[MEAN, part] ** 2 + vector[SLOPE, part] ** 2
                log_size = np.log(square) / 2
                size = np.sqrt(square)

                # The scalars without this link: log |W| becomes that of |W| v, and Σξ loses its own ξ.
                row = inputs[nu, sample, site]
                row[0] = 1
                for j in range(1 + classes):
                    without = scalars[sample, j] + log_size * whitening[0, j] - field * whitening[1 + nu, j]
                    row[1 + j] = min(max(without, -SCALAR_LIMIT), SCALAR_LIMIT)

                direction = row[2 + classes :]
                profile = profiles[nu, sample, site]
                flat = vector.reshape(-1)
                for j in range(FEATURES * len(parts)):
                    squashed = flat[j] / np.sqrt(square + (flat[j] / FEATURE_LIMIT) ** 2)
                    direction[j] = squashed
                    profile[j] = field * size * squashed

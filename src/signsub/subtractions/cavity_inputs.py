"""What the cavity form knows of each link in closed form. No weight is trained here, so it is compiled."""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.models.even_odd import norm, reciprocal, scaled

SCALARS = 5  # Re S, and Σ cos A and Σ sin A of both components
GLOBALS = 3 + SCALARS  # with 1, cos Im S and sin Im S
FEATURES = 10  # the real and imaginary parts of the determinant's five terms
FEATURE_LIMIT = 4.0  # the length that the features are squashed to
SCALAR_LIMIT = 8.0  # near saturation Re S hardly varies, and its whitening would blow up a link's share


class Layout(NamedTuple):
    """The constants of one network. Profile ψ_k is scales[k] · (sin z, cos z, sin 2z, …)[k] − offsets[k]."""

    stiffness: float
    mean_link: float
    scales: np.ndarray
    offsets: np.ndarray
    seen: np.ndarray  # see `neighbours`
    visible: int  # how many of the globals are inputs
    link_features: bool


class Samples(NamedTuple):
    """A batch's jet as arrays, with its whitened scalars and the matrix that whitened them."""

    z: np.ndarray
    tangent: np.ndarray
    action: np.ndarray
    terms: np.ndarray
    scalars: np.ndarray
    whitening: np.ndarray


@inline
def fill_waves(z: np.ndarray, waves: np.ndarray) -> None:
    """Fill `waves` (link, 2) with cos A and sin A. Its further row is the padding that `neighbours` points at."""
    for link in range(len(z)):
        waves[link, 0], waves[link, 1] = np.cos(z[link].real), np.sin(z[link].real)
    waves[len(z)] = 0


@inline
def describe(
    layout: Layout, samples: Samples, sample: int, nu: int, waves: np.ndarray, inputs: np.ndarray, profiles: np.ndarray
) -> None:
    """Fill `inputs` (site, input) and `profiles` (site, k, j) for the links of one sample's component ν.

    The inputs are the globals with that link averaged out, its features, and the waves of its neighbours. The
    profiles are ψ_k ρ_j, where ρ_j det K is the link's mean of det K, and its coefficients of e^{iz} and e^{−iz}.
    """
    b, r, scales, offsets, seen, visible, link_features = layout
    z, tangent, action, terms, scalars, whitening = samples
    sites, phase = len(inputs), np.exp(1j * action[sample].imag)
    for site in range(sites):
        link = nu * sites + site
        height, p, q = z[sample, link].imag, terms[sample, link, 0], terms[sample, link, 1]
        turn = scaled(complex(waves[link, 0], waves[link, 1]), np.exp(-height) if height else 1.0)
        back = reciprocal(turn)
        forward, backward = p * back, q * turn
        ratio = 1 - p - q + scaled(forward + backward, r)

        rising, falling = turn, back
        for k in range(len(scales)):
            if k % 2:
                wave = rising + falling
                rising, falling = rising * turn, falling * back
            else:
                wave = complex(rising.imag - falling.imag, falling.real - rising.real)
            profile = scaled(wave, scales[k] / 2) - offsets[k]
            profiles[site, k, 0] = profile * ratio
            if link_features:
                profiles[site, k, 1], profiles[site, k, 2] = profile * forward, profile * backward

        inputs[site, 0] = 1
        if visible > 1:
            own, slope = scaled(turn + back, b / 2), np.complex128(tangent[sample, link])
            direction = phase * ratio.conjugate() * slope
            if height:
                direction *= complex(np.cos(own.imag), np.sin(own.imag))
            direction = scaled(direction, 1 / np.sqrt(norm(direction)))
            inputs[site, 1], inputs[site, 2] = direction.real, direction.imag
            real, cos, sin = np.log(norm(slope) / norm(ratio)) / 2 + own.real - b * r, waves[link, 0], waves[link, 1]
            for j in range(SCALARS):
                shift = real * whitening[0, j] - (cos - r) * whitening[1 + nu, j] - sin * whitening[3 + nu, j]
                inputs[site, 3 + j] = min(max(scalars[sample, j] + shift, -SCALAR_LIMIT), SCALAR_LIMIT)

        if link_features:
            length = norm(forward) + norm(backward)
            for j in range(2, FEATURES // 2):
                length += norm(np.complex128(terms[sample, link, j]))
            squash = scaled(reciprocal(ratio), 1 / np.sqrt(0.25 + length / (norm(ratio) * FEATURE_LIMIT**2)))
            for j in range(FEATURES // 2):
                feature = squash * (forward if j == 0 else backward if j == 1 else terms[sample, link, j])
                inputs[site, visible + 2 * j], inputs[site, visible + 2 * j + 1] = feature.real, feature.imag

    start = np.uint64(visible + FEATURES * link_features)
    for site in range(sites):
        for k in range(seen.shape[2]):
            column, other = start + np.uint64(2 * k), seen[nu, site, k]
            inputs[site, column], inputs[site, column + np.uint64(1)] = waves[other, 0], waves[other, 1]


@kernel
def describe_batch(layout: Layout, samples: Samples, inputs: np.ndarray, profiles: np.ndarray) -> None:
    """Fill `inputs` and `profiles`, whose first two axes are (component, sample)."""
    waves = np.empty((samples.z.shape[1] + 1, 2))
    for sample in range(len(samples.z)):
        fill_waves(samples.z[sample], waves)
        for nu in range(2):
            describe(layout, samples, sample, nu, waves, inputs[nu, sample], profiles[nu, sample])

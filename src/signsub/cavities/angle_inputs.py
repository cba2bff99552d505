"""What the cavity form knows of each link in closed form. No weight is trained here, so it is compiled."""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import norm, reciprocal, scaled
from signsub.determinants.solver import MINORS

FEATURE_LIMIT = 4.0  # the length that the features are squashed to
SCALAR_LIMIT = 8.0  # near saturation Re S hardly varies, and its whitening would blow up a link's share
CENTRE_LIMIT = 4.0  # a profile fades out where its mean under the other flavours grows past this
PHASE_INPUTS = 3  # 1, cos Im S and sin Im S


class Layout(NamedTuple):
    """The constants of one network. Profile ψ_k is scales[k] · (sin z, cos z, sin 2z, …)[k] − offsets[k]."""

    stiffness: float
    moments: np.ndarray  # ⟨e^{ikz}⟩ for k = 0, 1, …
    scales: np.ndarray
    offsets: np.ndarray
    overlaps: np.ndarray  # ⟨ψ_k e^{ijz}⟩, and in a last row ⟨e^{ijz}⟩, for the powers j of the other flavours
    damping: np.ndarray  # a factor on each (component, profile)
    seen: np.ndarray  # see `Lattice.neighbours`
    visible: int  # how many of the globals are inputs
    link_features: bool
    ranks: tuple[int, ...]  # one for each unit of rank: a tuple's length is a constant to the compiler
    flavours: int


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


@kernel
def _centre(flavours: int, overlaps: np.ndarray, single: np.ndarray, others: np.ndarray, centres: np.ndarray) -> float:
    """Return s, and fill `centres` so that s ψ_k − centres[k] has mean zero under the other n − 1 flavours too.

    `single` holds the Laurent coefficients of one flavour's determinant, and `others` is scratch.
    """
    span = len(single) - 1
    others[0] = 1
    for done in range(flavours - 1):
        for j in range(span * (done + 1), -1, -1):
            total = 0j
            for i in range(max(0, j - span * done), min(span, j) + 1):
                total += single[i] * others[j - i]
            others[j] = total
    length = 0.0
    for k in range(len(centres)):
        centres[k] = 0
        for j in range(len(others)):
            centres[k] += overlaps[k, j] * others[j]
        length += norm(centres[k])
    mean = centres[-1]
    size = 1 / (norm(mean) + (length - norm(mean)) / CENTRE_LIMIT**2)
    for k in range(len(centres)):
        centres[k] *= scaled(mean.conjugate(), size)
    return norm(mean) * size


@inline
def describe(
    layout: Layout, samples: Samples, sample: int, nu: int, waves: np.ndarray, inputs: np.ndarray, profiles: np.ndarray
) -> None:
    """Fill `inputs` (site, input) and `profiles` (site, k, j) for the links of one sample's component ν.

    The inputs are the globals with that link averaged out, its features, and the waves of its neighbours. The
    profiles are ψ_k ρ_j, where ρ_j det K is the link's mean of det K, and its coefficients of e^{iz}, e^{−iz}, ….
    """
    b, moments, scales, offsets, overlaps, damping, seen, visible, link_features, ranks, flavours = layout
    z, tangent, action, terms, scalars, whitening = samples
    rank, axes = len(ranks), len(damping)
    sites, phase, count = len(inputs), np.exp(1j * action[sample].imag), 2 * rank + MINORS
    single = np.empty(2 * rank + 1, np.complex128)  # the coefficients of det K, from the lowest power up
    others, centres = np.empty(overlaps.shape[1], np.complex128), np.empty(len(overlaps), np.complex128)
    for site in range(sites):
        link = nu * sites + site
        height = z[sample, link].imag
        turn = scaled(complex(waves[link, 0], waves[link, 1]), np.exp(-height) if height else 1.0)
        back = reciprocal(turn)

        rising, falling, constant, mean, length = turn, back, 1 + 0j, 0j, 0.0
        for k in range(1, rank + 1):
            up, down = terms[sample, link, 2 * k - 2], terms[sample, link, 2 * k - 1]
            forward, backward = up * falling, down * rising
            single[rank + k], single[rank - k], constant = forward, backward, constant - up - down
            mean, length = mean + scaled(forward + backward, moments[k]), length + norm(forward) + norm(backward)
            rising, falling = rising * turn, falling * back
        single[rank], mean = constant, mean + constant
        ratio, fading = mean, 1.0
        if flavours > 1:
            ratio, fading = mean**flavours, _centre(flavours, overlaps, single, others, centres)

        rising, falling = turn, back
        for k in range(len(scales)):
            if k % 2:
                wave = rising + falling
                rising, falling = rising * turn, falling * back
            else:
                wave = complex(rising.imag - falling.imag, falling.real - rising.real)
            profile = scaled(wave, scales[k] / 2) - offsets[k]
            if flavours > 1:
                profile = scaled(profile, fading) - centres[k]
            profile = scaled(profile, damping[nu, k])
            profiles[site, k, 0] = profile * mean
            if link_features:
                for j in range(1, rank + 1):
                    forward, backward = profile * single[rank + j], profile * single[rank - j]
                    profiles[site, k, 2 * j - 1], profiles[site, k, 2 * j] = forward, backward

        inputs[site, 0] = 1
        if visible > 1:
            own, slope, r = scaled(turn + back, b / 2), np.complex128(tangent[sample, link]), moments[1]
            direction = phase * ratio.conjugate() * slope
            if height:
                direction *= complex(np.cos(own.imag), np.sin(own.imag))
            direction = scaled(direction, 1 / np.sqrt(norm(direction)))
            inputs[site, 1], inputs[site, 2] = direction.real, direction.imag
            real, cos, sin = np.log(norm(slope) / norm(ratio)) / 2 + own.real - b * r, waves[link, 0], waves[link, 1]
            for j in range(len(whitening)):
                shift = real * whitening[0, j] - (cos - r) * whitening[1 + nu, j] - sin * whitening[1 + axes + nu, j]
                inputs[site, PHASE_INPUTS + j] = min(max(scalars[sample, j] + shift, -SCALAR_LIMIT), SCALAR_LIMIT)

        if link_features:
            for j in range(2 * rank, count):
                length += norm(np.complex128(terms[sample, link, j]))
            squash = scaled(reciprocal(mean), 1 / np.sqrt(0.25 + length / (norm(mean) * FEATURE_LIMIT**2)))
            for j in range(count):
                power = -(j // 2 + 1) if j % 2 else j // 2 + 1
                feature = squash * (single[rank + power] if j < 2 * rank else terms[sample, link, j])
                inputs[site, visible + 2 * j], inputs[site, visible + 2 * j + 1] = feature.real, feature.imag

    start = np.uint64(visible + 2 * count * link_features)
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
        for nu in range(len(inputs)):
            describe(layout, samples, sample, nu, waves, inputs[nu, sample], profiles[nu, sample])

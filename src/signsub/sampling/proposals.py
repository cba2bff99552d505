"""Proposals for one link of a fermion model, as the compiled sweep wants them."""

import numpy as np
import torch

from signsub.compiled import kernel

QUANTILES = 256
FLAT_SHARE = 0.01
# Dense near 0, where a stiff link sits.
GRID = np.pi * np.linspace(-1, 1, 8 * QUANTILES + 1) ** 3


def equal_bins(log_weight: np.ndarray) -> np.ndarray:
    """Return edges of equally likely bins for a weight given on GRID, mixed with a little of a flat one."""
    weight = np.exp(log_weight - log_weight.max())
    mass = (weight[1:] + weight[:-1]) * np.diff(GRID)
    mass = (1 - FLAT_SHARE) * mass / mass.sum() + FLAT_SHARE * np.diff(GRID) / (2 * np.pi)
    return np.interp(np.linspace(0, 1, QUANTILES + 1), np.concatenate([[0], mass.cumsum()]), GRID)


@kernel
def draw(edges: np.ndarray, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn uniform numbers (row, ν, site) into angles, and the widths of their bins: the inverse of their density."""
    angles, widths = np.empty_like(uniform), np.empty_like(uniform)
    rows, axes, sites = uniform.shape
    for row in range(rows):
        for nu in range(axes):
            for site in range(sites):
                position = uniform[row, nu, site] * QUANTILES
                index = int(position)
                widths[row, nu, site] = width = edges[nu, index + 1] - edges[nu, index]
                angles[row, nu, site] = edges[nu, index] + (position - index) * width
    return angles, widths


def describe(
    angles: np.ndarray, widths: np.ndarray, coefficients: np.ndarray, stiffness: float, mu: float, peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return e^{iz + μδ}, and the link's own weight |e^{−b(1 − cos z)} dz/dA| · width · e^{−peak}."""
    # Torch's cos, sin and exp are vectorised, and a kernel's are not.
    cos, sin = (wave(torch.from_numpy(angles)).numpy() for wave in (torch.cos, torch.sin))
    factors, exponents, sizes = _deform(cos, sin, widths, coefficients, stiffness, mu, peaks)
    return factors, torch.from_numpy(exponents).exp_().numpy() * sizes


@kernel
def _deform(
    cos: np.ndarray,
    sin: np.ndarray,
    widths: np.ndarray,
    coefficients: np.ndarray,
    b: float,
    mu: float,
    peaks: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the factors, the exponent of each weight, and the rest of it."""
    factors, exponents, sizes = np.empty(cos.shape, np.complex128), np.empty_like(cos), widths.copy()
    rows, axes, sites = cos.shape
    fugacity, shift = np.exp(mu), np.exp(-coefficients[0])
    for row in range(rows):
        for site in range(sites):
            turn, decay = complex(cos[row, 0, site], sin[row, 0, site]), shift
            if len(coefficients) > 1:
                wave, height, slope = turn, 0.0, 0.0
                for n in range(1, len(coefficients)):
                    height += coefficients[n] * wave.real
                    slope -= coefficients[n] * n * wave.imag
                    wave *= turn
                decay *= np.exp(-height)
                sizes[row, 0, site] *= np.sqrt(1 + slope * slope)
            factors[row, 0, site] = turn * (fugacity * decay)
            exponents[row, 0, site] = b * (turn.real * (decay + 1 / decay) / 2 - 1) - peaks[0]
        for nu in range(1, axes):
            for site in range(sites):
                factors[row, nu, site] = complex(cos[row, nu, site], sin[row, nu, site])
                exponents[row, nu, site] = b * (cos[row, nu, site] - 1) - peaks[nu]
    return factors, exponents, sizes

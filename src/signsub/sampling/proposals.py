"""Proposals for one link of a fermion model, as the compiled sweep wants them.

An angle is drawn from a histogram of the link's own weight: one of its equally likely bins, and any point in that bin.
"""

import numpy as np
import torch

from signsub.compiled import kernel

QUANTILES = 256
FLAT_SHARE = 0.01  # of the proposals are uniform, so that every angle can be reached
# The angles at which a weight is tabulated. They are dense near 0, where a stiff link sits.
GRID = np.pi * np.linspace(-1, 1, 8 * QUANTILES + 1) ** 3


def equal_bins(log_weight: np.ndarray) -> np.ndarray:
    """Return edges of equally likely bins for a weight given on GRID, mixed with a little of a flat one."""
    weight = np.exp(log_weight - log_weight.max())
    spacing = np.diff(GRID)
    mass = (weight[1:] + weight[:-1]) * spacing  # the trapezoidal rule, up to a factor
    chances = (1 - FLAT_SHARE) * mass / mass.sum() + FLAT_SHARE * spacing / (2 * np.pi)
    cumulative = np.concatenate([[0], chances.cumsum()])
    return np.interp(np.linspace(0, 1, QUANTILES + 1), cumulative, GRID)


@kernel
def draw(edges: np.ndarray, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn uniform numbers (row, ν, site) into angles, and the widths of their bins: the inverse of their density."""
    angles = np.empty_like(uniform)
    widths = np.empty_like(uniform)
    rows, axes, sites = uniform.shape
    for row in range(rows):
        for nu in range(axes):
            for site in range(sites):
                position = uniform[row, nu, site] * QUANTILES
                index = int(position)
                width = edges[nu, index + 1] - edges[nu, index]
                widths[row, nu, site] = width
                angles[row, nu, site] = edges[nu, index] + (position - index) * width
    return angles, widths


def describe(
    angles: np.ndarray, widths: np.ndarray, coefficients: np.ndarray, stiffness: float, mu: float, peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's hopping factor e^{iz + μδ}, and its own weight over the density of the proposal.

    That ratio is |e^{−b(1 − cos z)} dz/dA| · width · e^{−peak}, where the peak of each axis keeps it in range. Links in
    time have δ = 1 and z = A + i Σ_n coefficients[n] cos nA. The others have δ = 0 and z = A.
    """
    # Torch's cos, sin and exp are vectorised, and a kernel's are not.
    cos = torch.from_numpy(angles).cos().numpy()
    sin = torch.from_numpy(angles).sin().numpy()
    factors, exponents, prefactors = _deform(cos, sin, widths, coefficients, stiffness, mu, peaks)
    exponentials = torch.from_numpy(exponents).exp_().numpy()
    return factors, exponentials * prefactors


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
    """Return the hopping factors, and the weights in two parts: an exponent, and the prefactor |dz/dA| · width."""
    factors = np.empty(cos.shape, np.complex128)
    exponents = np.empty_like(cos)
    prefactors = widths.copy()
    rows, axes, sites = cos.shape
    fugacity = np.exp(mu)
    constant_decay = np.exp(-coefficients[0])
    for row in range(rows):
        # The links in time, which the contour moves.
        for site in range(sites):
            turn = complex(cos[row, 0, site], sin[row, 0, site])  # e^{iA}
            decay = constant_decay  # e^{−Im z}
            if len(coefficients) > 1:
                wave = turn  # e^{inA}
                height = 0.0  # Im z, without its constant
                slope = 0.0  # d Im z/dA
                for n in range(1, len(coefficients)):
                    height += coefficients[n] * wave.real
                    slope -= coefficients[n] * n * wave.imag
                    wave *= turn
                decay *= np.exp(-height)
                prefactors[row, 0, site] *= np.sqrt(1 + slope * slope)
            factors[row, 0, site] = turn * (fugacity * decay)
            real_cos = turn.real * (decay + 1 / decay) / 2  # Re cos z
            exponents[row, 0, site] = b * (real_cos - 1) - peaks[0]

        # The links in space, which stay real.
        for nu in range(1, axes):
            for site in range(sites):
                factors[row, nu, site] = complex(cos[row, nu, site], sin[row, nu, site])
                exponents[row, nu, site] = b * (cos[row, nu, site] - 1) - peaks[nu]
    return factors, exponents, prefactors

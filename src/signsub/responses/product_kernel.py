"""D[u] of the fields whose shapes are products of two factors (see `families.Products`), compiled."""

from typing import NamedTuple

import numpy as np

from signsub.compiled import kernel


class Slopes(NamedTuple):
    """Factor a changes along outlet f by `constant[a, f]` + `rates[a]` · a · `of_squares[sample, powers[a], f]`."""

    constant: np.ndarray
    rates: np.ndarray
    powers: np.ndarray
    of_squares: np.ndarray  # (sample, power, outlet, site)


@kernel
def fill_terms(factors: np.ndarray, forces: np.ndarray, slopes: Slopes, products: np.ndarray, sums: np.ndarray) -> None:
    """Fill `sums` (sample, term, t), for the factors a and b and the outlet f in each row of `products`.

    `factors` is (sample, factor, site), and `forces` holds Fᵀ∇S as (sample, outlet, site).
    """
    constant, rates, powers, of_squares = slopes
    samples, _, volume = factors.shape
    nt = sums.shape[2]
    on_sites = np.empty(volume, factors.dtype)
    on_slices = on_sites.reshape(nt, volume // nt)
    for sample in range(samples):
        for term in range(len(products)):
            a, b, f = products[term, 0], products[term, 1], products[term, 2]
            first = factors[sample, a]
            second = factors[sample, b]
            force = forces[sample, f]
            in_first = of_squares[sample, powers[a], f]
            in_second = of_squares[sample, powers[b], f]
            rate_a, rate_b = rates[a], rates[b]
            slope_a, slope_b = constant[a, f], constant[b, f]
            for site in range(volume):
                drift = force[site] - rate_a * in_first[site] - rate_b * in_second[site]
                on_sites[site] = first[site] * (second[site] * drift - slope_b) - second[site] * slope_a
            for t in range(nt):
                total = on_slices[t, 0]
                for site in range(1, on_slices.shape[1]):
                    total += on_slices[t, site]
                sums[sample, term, t] = total


def warm_up() -> None:
    """Compile or load the kernel, for real fields and for complex ones."""
    for dtype in (float, complex):
        ones = np.ones((1, 1, 1), dtype)
        slopes = Slopes(ones[0], np.ones(1), np.zeros(1, int), ones[None])
        fill_terms(ones, ones, slopes, np.zeros((1, 3), int), ones.copy())

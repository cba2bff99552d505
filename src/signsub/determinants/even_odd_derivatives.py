"""Closed-form derivatives of the staggered determinant.

Turning one link by δ multiplies det K by exactly 1 + P(e^{iδ} − 1) + Q(e^{−iδ} − 1). With G = K⁻¹, P and Q are the
link's forward and backward hop times the entry of G that closes it, each less a common cross term R. All entries
of G follow from W = M⁻¹: G_eo = −WB, G_oe = −CW, and G_ee G_oo = W (1 + CWB), which holds at m = 0 too.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert
from signsub.determinants.even_odd import Geometry, assemble, hops


@kernel
def _contract(inverse: np.ndarray, lattice: Geometry, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    """Fill out[:, link] with b·G_oe, c·G_eo, W_ee and (CWB)_oo at the link's two sites."""
    for site in range(len(inverse)):
        loop = 0j
        for j in range(len(lattice.slots)):
            link = lattice.at_odd[site, j]
            own, inward, outward = lattice.even[link], 0j, 0j
            for k in range(len(lattice.slots)):
                other = lattice.at_odd[site, k]
                inward += c[other] * inverse[lattice.even[other], own]
                outward += inverse[own, lattice.even[other]] * b[other]
            out[0, link], out[1, link], out[2, link] = -b[link] * inward, -c[link] * outward, inverse[own, own]
            loop += c[link] * outward
        for j in range(len(lattice.slots)):
            out[3, lattice.at_odd[site, j]] = loop


@inline
def _oriented(direction: float, even: complex, odd: complex) -> tuple[complex, complex]:
    """Order what belongs to a link's even and odd end as (start, end)."""
    return (even, odd) if direction > 0 else (odd, even)


@kernel
def _link_terms(lattice: Geometry, mass: float, parts: np.ndarray, out: np.ndarray) -> None:
    """Turn `_contract`'s output into each link's P, Q, R, and G_xx/(8m) at its two ends."""
    scale = 1 / (8 * mass * mass + 1e-6)  # of order 1 at any mass, and harmless at 0
    for link in range(len(out)):
        cross = parts[0, link] * parts[1, link] + parts[2, link] * (1 + parts[3, link]) * lattice.amplitude[link] ** 2
        out[link, 0], out[link, 1] = _oriented(lattice.direction[link], parts[0, link] - cross, parts[1, link] - cross)
        out[link, 2] = cross
        even, odd = scale * mass * mass * parts[2, link], scale * (1 + parts[3, link])
        out[link, 3], out[link, 4] = _oriented(lattice.direction[link], even, odd)


@kernel
def _vary(lattice: Geometry, change: np.ndarray, out: np.ndarray) -> None:
    """Turn a change of `_contract`'s output into the change of the force i(P − Q), in which R cancels."""
    for link in range(len(out)):
        out[link] = 1j * lattice.direction[link] * (change[0, link] - change[1, link])


@kernel
def _respond_to_mu(inverse: np.ndarray, lattice: Geometry, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the forces' derivatives in μ, from ∂W = −W ∂M W."""
    rate = lattice.direction.copy()
    rate[2 * len(inverse) :] = 0  # the time links come first
    first, second = np.empty_like(inverse), np.empty_like(inverse)
    assemble(first, lattice, 0.0, rate * b, c)
    assemble(second, lattice, 0.0, b, rate * c)
    parts = np.empty((3, 4, len(b)), np.complex128)
    change, moved_b, moved_c = parts[0], parts[1], parts[2]
    _contract(inverse @ (second - first) @ inverse, lattice, b, c, change)
    _contract(inverse, lattice, rate * b, c, moved_b)
    _contract(inverse, lattice, b, -rate * c, moved_c)
    for row in (0, 1):
        change[row] += moved_b[row] + moved_c[row]
    _vary(lattice, change, out)


@kernel
def _mixed_derivatives(inverse: np.ndarray, lattice: Geometry, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with −tr(G ∂K G ∂'K), which off the diagonal is the Hessian of log det K."""
    even, odd = lattice.even, lattice.odd
    big_b, big_c = np.zeros_like(inverse), np.zeros_like(inverse)
    for link in range(len(b)):
        big_b[even[link], odd[link]] += b[link]
        big_c[odd[link], even[link]] += c[link]
    wb, cw = inverse @ big_b, big_c @ inverse
    loop = cw @ big_b + np.eye(len(inverse))
    for j in range(len(b)):
        for k in range(j + 1):
            total = b[j] * b[k] * cw[odd[j], even[k]] * cw[odd[k], even[j]]
            total += c[j] * c[k] * wb[even[j], odd[k]] * wb[even[k], odd[j]]
            total -= b[j] * c[k] * loop[odd[j], odd[k]] * inverse[even[k], even[j]]
            total -= c[j] * b[k] * loop[odd[k], odd[j]] * inverse[even[j], even[k]]
            out[j, k] = out[k, j] = lattice.direction[j] * lattice.direction[k] * total


@kernel
def expand_determinant(
    lattice: Geometry, mass: float, factors: np.ndarray, by_mu: bool, by_mass: bool, mixed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the parts of an `Expansion`. A link's terms are P, Q, R, and G_xx/(8m) at its start and its end."""
    batch, links = factors.shape
    log_det, mass_slope = np.empty(batch, np.complex128), np.empty(batch, np.complex128)
    terms = np.empty((batch, links, 5), np.complex128)
    mu_response = np.empty((batch if by_mu else 0, links), np.complex128)
    mass_response = np.empty((batch if by_mass else 0, links), np.complex128)
    hessian = np.empty((batch if mixed else 0, links, links), np.complex128)
    b, c = np.empty(links, np.complex128), np.empty(links, np.complex128)
    inverse = np.empty((len(lattice.at_even), len(lattice.at_even)), np.complex128)
    parts, change = np.empty((4, links), np.complex128), np.empty((4, links), np.complex128)
    for sample in range(batch):
        for link in range(links):
            b[link], c[link] = hops(lattice.amplitude[link], lattice.direction[link], factors[sample, link])
        assemble(inverse, lattice, mass, b, c)
        log_det[sample] = invert(inverse)
        mass_slope[sample] = 2 * mass * np.trace(inverse)
        _contract(inverse, lattice, b, c, parts)
        _link_terms(lattice, mass, parts, terms[sample])
        if by_mu:
            _respond_to_mu(inverse, lattice, b, c, mu_response[sample])
        if by_mass:
            _contract(inverse @ inverse, lattice, b, c, change)
            _vary(lattice, -2 * mass * change, mass_response[sample])
        if mixed:
            _mixed_derivatives(inverse, lattice, b, c, hessian[sample])
    return log_det, mass_slope, terms, mu_response, mass_response, hessian

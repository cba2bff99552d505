"""Closed-form derivatives of the staggered determinant, in the notation of `even_odd`.

Turning one link by δ multiplies det K by exactly 1 + P(e^{iδ} − 1) + Q(e^{−iδ} − 1). With G = K⁻¹, P and Q are the
link's forward and backward hop times the entry of G that closes it, each less a common cross term R.
"""

import numpy as np

from signsub.compiled import kernel
from signsub.determinants.algebra import invert
from signsub.determinants.even_odd import (
    CONTRACTIONS,
    CW_OE,
    CWB_OO,
    W_EE,
    WB_EO,
    Geometry,
    assemble,
    contract_link,
    hops,
    oriented,
)

# `_close_hops` puts b G_oe and c G_eo in the columns of the contractions that they come from.
CLOSED_B, CLOSED_C = CW_OE, WB_EO


@kernel
def _close_hops(
    geometry: Geometry, places: np.ndarray, inverse: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[link] with b G_oe, c G_eo, W_ee and (CWB)_oo. `inverse` is W, or a derivative of it."""
    entries = inverse.reshape(-1)
    for site in range(len(inverse)):
        cwb = 0j
        for slot in range(len(geometry.slots)):
            link = geometry.at_odd[site, slot]
            cw, wb, out[link, W_EE] = contract_link(geometry, places, entries, b, c, site, slot)
            out[link, CLOSED_B] = -b[link] * cw
            out[link, CLOSED_C] = -c[link] * wb
            cwb += c[link] * wb
        for slot in range(len(geometry.slots)):
            out[geometry.at_odd[site, slot], CWB_OO] = cwb


@kernel
def _link_terms(geometry: Geometry, mass: float, closed: np.ndarray, out: np.ndarray) -> None:
    """Turn the output of `_close_hops` into each link's P, Q, R, and G_xx/(8m) at its two ends."""
    scale = 1 / (8 * mass * mass + 1e-6)  # makes the last two of order 1 at any mass, and is harmless at 0
    for link in range(len(out)):
        direction = geometry.direction[link]
        cross = closed[link, CLOSED_B] * closed[link, CLOSED_C]
        cross += closed[link, W_EE] * (1 + closed[link, CWB_OO]) * geometry.amplitude[link] ** 2
        from_even = closed[link, CLOSED_B] - cross
        from_odd = closed[link, CLOSED_C] - cross
        out[link, 0], out[link, 1] = oriented(direction, from_even, from_odd)
        out[link, 2] = cross
        on_even = scale * mass * mass * closed[link, W_EE]
        on_odd = scale * (1 + closed[link, CWB_OO])
        out[link, 3], out[link, 4] = oriented(direction, on_even, on_odd)


@kernel
def _vary_forces(geometry: Geometry, change: np.ndarray, out: np.ndarray) -> None:
    """Turn a change of the closed hops into the change of the force i(P − Q), in which R cancels."""
    for link in range(len(out)):
        out[link] = 1j * geometry.direction[link] * (change[link, CLOSED_B] - change[link, CLOSED_C])


@kernel
def _respond_to_mu(
    geometry: Geometry, places: np.ndarray, inverse: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the forces' derivatives in μ, from ∂W = −W ∂M W."""
    links = len(b)
    size = len(inverse)
    b_slope = np.zeros(links, np.complex128)
    c_slope = np.zeros(links, np.complex128)
    for link in range(2 * size):  # the time links come first
        b_slope[link] = geometry.direction[link] * b[link]
        c_slope[link] = -geometry.direction[link] * c[link]

    minus_slope = np.empty((size, size), np.complex128)  # −∂M = ∂B C + B ∂C
    c_part = np.empty((size, size), np.complex128)
    assemble(minus_slope, geometry, 0.0, b_slope, c)
    assemble(c_part, geometry, 0.0, b, c_slope)
    for i in range(size):
        for j in range(size):
            minus_slope[i, j] = -c_part[i, j] - minus_slope[i, j]

    # A closed hop is linear in each of W, b and c, so its derivative has three parts.
    change = np.empty((links, CONTRACTIONS), np.complex128)
    through_b = np.empty((links, CONTRACTIONS), np.complex128)
    through_c = np.empty((links, CONTRACTIONS), np.complex128)
    _close_hops(geometry, places, inverse @ minus_slope @ inverse, b, c, change)
    _close_hops(geometry, places, inverse, b_slope, c, through_b)
    _close_hops(geometry, places, inverse, b, c_slope, through_c)
    change += through_b + through_c
    _vary_forces(geometry, change, out)


@kernel
def _mixed_derivatives(geometry: Geometry, inverse: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with −tr(G ∂K G ∂'K), which off the diagonal is the Hessian of log det K."""
    size = len(inverse)
    even = geometry.even
    odd = geometry.odd
    b_block = np.zeros((size, size), np.complex128)
    c_block = np.zeros((size, size), np.complex128)
    for link in range(len(b)):
        b_block[even[link], odd[link]] += b[link]
        c_block[odd[link], even[link]] += c[link]
    wb = inverse @ b_block
    cw = c_block @ inverse
    on_odd = cw @ b_block  # becomes 1 + CWB = m G_oo
    for site in range(size):
        on_odd[site, site] += 1
    for j in range(len(b)):
        for k in range(j + 1):
            total = b[j] * b[k] * cw[odd[j], even[k]] * cw[odd[k], even[j]]
            total += c[j] * c[k] * wb[even[j], odd[k]] * wb[even[k], odd[j]]
            total -= b[j] * c[k] * on_odd[odd[j], odd[k]] * inverse[even[k], even[j]]
            total -= c[j] * b[k] * on_odd[odd[k], odd[j]] * inverse[even[j], even[k]]
            out[j, k] = out[k, j] = geometry.direction[j] * geometry.direction[k] * total


@kernel
def expand_determinant(
    geometry: Geometry, places: np.ndarray, mass: float, factors: np.ndarray, by_mu: bool, by_mass: bool, mixed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the parts of an `Expansion`. A link's terms are P, Q, R, and G_xx/(8m) at its start and its end."""
    batch, links = factors.shape
    size = len(geometry.at_even)
    log_det = np.empty(batch, np.complex128)
    mass_slope = np.empty(batch, np.complex128)
    terms = np.empty((batch, links, 5), np.complex128)
    mu_response = np.empty((batch if by_mu else 0, links), np.complex128)
    mass_response = np.empty((batch if by_mass else 0, links), np.complex128)
    hessian = np.empty((batch if mixed else 0, links, links), np.complex128)

    b = np.empty(links, np.complex128)
    c = np.empty(links, np.complex128)
    inverse = np.empty((size, size), np.complex128)
    closed = np.empty((links, CONTRACTIONS), np.complex128)
    change = np.empty((links, CONTRACTIONS), np.complex128)
    for sample in range(batch):
        for link in range(links):
            b[link], c[link] = hops(geometry.amplitude[link], geometry.direction[link], factors[sample, link])
        assemble(inverse, geometry, mass, b, c)
        log_det[sample] = invert(inverse)
        mass_slope[sample] = 2 * mass * np.trace(inverse)
        _close_hops(geometry, places, inverse, b, c, closed)
        _link_terms(geometry, mass, closed, terms[sample])
        if by_mu:
            _respond_to_mu(geometry, places, inverse, b, c, mu_response[sample])
        if by_mass:  # ∂_m W = −2m W²
            _close_hops(geometry, places, inverse @ inverse, b, c, change)
            for link in range(links):
                change[link, CLOSED_B] *= -2 * mass
                change[link, CLOSED_C] *= -2 * mass
            _vary_forces(geometry, change, mass_response[sample])
        if mixed:
            _mixed_derivatives(geometry, inverse, b, c, hessian[sample])
    return log_det, mass_slope, terms, mu_response, mass_response, hessian

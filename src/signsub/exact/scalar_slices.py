"""The transfer matrices of scalar fields on one or two sites of space, on a grid of the field's values.

Each is T(x, y) = e^{−U(x)/2} e^{−(x − y)²/2} e^{−U(y)/2}, where U is the action within a time slice. A symmetry splits
it into *sectors*. The grid holds just those values that a slice is likely to take, up to a given `Grid.depth`.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import ive, roots_legendre

from signsub.errors import NoExactSolutionError

MOST_CANDIDATES = 2_000_000  # points of the box that a grid is picked from
MOST_POINTS = 1200
LEAST_DEBYE_ORDER = 40  # from here on, Debye's series gives a Bessel function to 1e-12


class Grid(NamedTuple):
    """How closely to integrate: over all values with a chance above e^{−depth}, spaced by `step` widths of a peak."""

    depth: float
    step: float


class Sector(NamedTuple):
    """The logs of the eigenvalues of one block of T, its eigenvectors as columns, and φ² at each point of the grid."""

    logs: np.ndarray
    states: np.ndarray
    phi_squared: np.ndarray


class Phi4Slice:
    """φ⁴ theory on one site, or on two in terms of (φ₀ ± φ₁)/√2. U is even in each of these modes."""

    def __init__(self, sites: int, nt: int, m2: float, coupling: float, grid: Grid) -> None:
        self.sites = sites
        masses = np.array([m2, m2 + 4])[:sites]
        quartic = coupling / 24 / sites

        def potential(modes: np.ndarray) -> np.ndarray:
            squares = modes**2
            mixing = 4 * squares.prod(1) if sites == 2 else 0
            return squares @ masses / 2 + quartic * (squares.sum(1) ** 2 + mixing)

        well = _bottom_of_well(m2, quartic)
        reaches = [_reach(m2, quartic, nt, grid.depth), _reach(m2 + 4, quartic, 1, grid.depth)][:sites]
        spacings = grid.step / np.sqrt(2 + masses - m2 + _curvature(m2, quartic, reaches[0]))
        _require_size(math.prod(reaches / spacings + 1), MOST_CANDIDATES)
        axes = [np.arange(step / 2, reach + step, step) for reach, step in zip(reaches, spacings, strict=True)]
        box = np.stack(np.meshgrid(*axes), -1).reshape(-1, sites)
        lowest = np.eye(1, sites) * well
        cost = _cost(potential(box) - potential(lowest), np.linalg.norm(box - lowest, axis=1), nt)
        self.modes = box[cost < grid.depth]
        _require_size(len(self.modes), MOST_POINTS)
        self._log_factors = (np.log(spacings).sum() - potential(self.modes)) / 2

    def sector(self, parities: tuple[int, ...]) -> Sector:
        """Return the block that is even (1) or odd (−1) in each mode."""
        hopping = 1.0
        for mode, parity in zip(self.modes.T, parities, strict=True):
            direct = np.exp(-(np.subtract.outer(mode, mode) ** 2) / 2)
            mirrored = np.exp(-(np.add.outer(mode, mode) ** 2) / 2)
            hopping = hopping * (direct + parity * mirrored)
        largest = self._log_factors.max()
        factors = np.exp(self._log_factors - largest)
        return _diagonalised(hopping * np.outer(factors, factors), 2 * largest, (self.modes**2).mean(1))

    def sectors(self) -> Iterator[Sector]:
        """Yield all blocks."""
        return map(self.sector, product((1, -1), repeat=self.sites))


class BoseSlice:
    """The Bose gas on one site, in terms of r² = φ₁² + φ₂². The angle leaves a Bessel function for each charge."""

    def __init__(self, nt: int, m2: float, coupling: float, mu: float, grid: Grid) -> None:
        quartic = coupling / 4
        m2_at_mu = m2 + 2 - 2 * math.cosh(mu)  # of a constant field, whose action bounds Re S from below
        well = _bottom_of_well(m2_at_mu, quartic)

        def potential(radius: np.ndarray | float, mass_squared: float) -> np.ndarray:
            return mass_squared / 2 * np.square(radius) + quartic * np.square(radius) ** 2

        reach = _reach(m2_at_mu, quartic, nt, grid.depth)
        spacing = grid.step / np.sqrt(2 * math.cosh(mu) + _curvature(m2_at_mu, quartic, reach))
        _require_size(reach / spacing, MOST_CANDIDATES)
        self.likely_charge = round(well**2 * math.sinh(mu))
        box = np.arange(0, reach + spacing, spacing)
        height = potential(box, m2_at_mu) - potential(well, m2_at_mu)
        likely = box[_cost(height, math.sqrt(math.cosh(mu)) * abs(box - well), nt) < grid.depth]
        _require_size(len(likely), MOST_POINTS)
        inner = max(likely[0] - spacing, 0)
        half_width = (likely[-1] + spacing - inner) / 2
        # Equal steps would converge slowly, since the measure r dr ends at 0.
        nodes, weights = roots_legendre(math.ceil(math.pi * half_width / spacing) + 4)
        self.radii = inner + half_width * (1 + nodes)
        log_factors = (np.log(2 * math.pi * self.radii * half_width * weights) - potential(self.radii, m2)) / 2
        self._log_matrix = np.add.outer(log_factors, log_factors) - np.subtract.outer(self.radii, self.radii) ** 2 / 2

    def sector(self, charge: int) -> Sector:
        """Return the block of one charge, at μ = 0."""
        lower = np.tril_indices(len(self.radii))  # all that the diagonalisation reads
        logs = np.full_like(self._log_matrix, -math.inf)
        logs[lower] = self._log_matrix[lower] + log_scaled_bessel(abs(charge), np.outer(self.radii, self.radii)[lower])
        return _diagonalised(np.exp(logs - logs.max()), logs.max(), self.radii**2 / 2)


def log_scaled_bessel(order: int, x: np.ndarray) -> np.ndarray:
    """Return log (e^{−x} I_order(x)), also at high orders, where the function itself underflows."""
    if order < LEAST_DEBYE_ORDER:
        return np.log(ive(order, x).clip(min=1e-300))
    root = np.hypot(order, x)
    series = sum(term / float(order) ** power for power, term in enumerate(_debye_polynomials()))
    exponent = order**2 / (root + x) - order * np.arcsinh(order / x)
    return exponent + np.log(series(order / root) / np.sqrt(2 * math.pi * root))  # type: ignore[operator]


@cache
def _debye_polynomials() -> list[Polynomial]:
    t = Polynomial([0, 1])
    terms = [Polynomial([1])]
    for _ in range(6):
        terms.append(t**2 * (1 - t**2) * terms[-1].deriv() / 2 + ((1 - 5 * t**2) * terms[-1]).integ() / 8)
    return terms


def _bottom_of_well(m2: float, quartic: float) -> float:
    """Return the x ≥ 0 at which ½ m2 x² + quartic x⁴ is least."""
    return math.sqrt(-m2 / (4 * quartic)) if m2 < 0 else 0.0


def _reach(m2: float, quartic: float, nt: int, depth: float) -> float:
    """Return the x at which a slice in that potential costs about `depth`, and no less."""
    well = _bottom_of_well(m2, quartic)
    distances = np.geomspace(1e-4, 1e6, 1000)
    rise = distances * (2 * well + distances)  # of x²
    height = max(m2, 0) / 2 * rise + quartic * rise**2
    is_beyond = _cost(height, distances, nt) >= depth
    return well + distances[is_beyond].min(initial=math.inf)


def _cost(height: np.ndarray, distance: np.ndarray, nt: int) -> np.ndarray:
    """Estimate −log of the chance that a slice lies this far from the bottom of the well, and this high above it.

    It pays its own height, and its neighbours pay theirs for as long as they take to return.
    """
    height = height.clip(min=0)
    return np.clip(distance * np.sqrt(2 * height), height, nt * height)


def _curvature(m2: float, quartic: float, reach: float) -> float:
    """Return that potential's curvature between its well and `reach`. It sets the width of a peak."""
    well = _bottom_of_well(m2, quartic)
    return m2 + 6 * quartic * (np.square(well) + np.square(reach))


def _require_size(points: float, most: int) -> None:
    if not 0 < points <= most:
        raise NoExactSolutionError("the field ranges too widely for a transfer matrix")


def _diagonalised(matrix: np.ndarray, log_unit: float, phi_squared: np.ndarray) -> Sector:
    factors, states = np.linalg.eigh(matrix)
    return Sector(log_unit + np.log(factors.clip(min=1e-300)), states, phi_squared)

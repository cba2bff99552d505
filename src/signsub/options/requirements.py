"""Refusals of numbers that define no model. A config and a model's class both make them."""

import math
from numbers import Integral

from signsub.options.problems import Problem


def require_finite(key: str, value: float) -> None:
    """Refuse NaN and infinity."""
    if not math.isfinite(value):
        raise Problem(f"must be finite, not {value!r}", key)


def require_positive(key: str, value: float) -> None:
    """Refuse a value that is not above 0."""
    if not value > 0:
        raise Problem(f"must be above 0, not {value!r}", key)


def require_not_negative(key: str, value: float) -> None:
    """Refuse a value that is below 0, or not finite."""
    require_finite(key, value)
    if value < 0:
        raise Problem(f"must be at least 0, not {value!r}", key)


def require_count(key: str, value: int) -> None:
    """Refuse all but 1, 2, 3, …."""
    if not isinstance(value, Integral) or value < 1:
        raise Problem(f"must be a whole number of at least 1, not {value!r}", key)


def require_even(key: str, *extents: int) -> None:
    """Refuse the extents of a lattice that staggered fermions cannot live on."""
    name = "x".join(map(str, extents))
    if not all(isinstance(extent, Integral) and extent > 0 for extent in extents):
        raise Problem(f"must be even, whole and at least 2, not {name}", key)
    if any(extent % 2 for extent in extents):
        raise Problem(f"must be even, not {name}: staggered fermions cannot have an odd extent", key)


def require_couplings(mass: float, g2: float, mu: float = 0.0) -> None:
    """Refuse a mass, a coupling or a chemical potential at which no exact solution is known to hold."""
    require_not_negative("mass", mass)
    require_finite("g2", g2)
    require_positive("g2", g2)
    require_finite("mu", mu)

"""Refusal of parameters that define no model."""

import math
from numbers import Integral

from signsub.errors import ConfigError


def check_extent(name: str, extent: int) -> None:
    """Refuse a lattice extent that staggered fermions cannot live on."""
    if not isinstance(extent, Integral) or extent < 2 or extent % 2:
        raise ConfigError(f"{name} must be an even integer of at least 2, not {extent!r}")


def check_positive(name: str, value: float) -> None:
    """Refuse a value that is not a positive, finite number."""
    if not 0 < value < math.inf:
        raise ConfigError(f"{name} must be positive and finite, not {value!r}")


def check_couplings(mass: float, g2: float, mu: float = 0.0) -> None:
    """Refuse a mass, coupling or chemical potential outside its range."""
    if not 0 <= mass < math.inf:
        raise ConfigError(f"mass must be finite and not negative, not {mass!r}")
    check_positive("g2", g2)
    if not math.isfinite(mu):
        raise ConfigError(f"mu must be finite, not {mu!r}")

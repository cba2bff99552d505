"""The models whose partition function is a formula."""

import math
from typing import Any

import numpy as np
from scipy.special import i0e, i1e, logsumexp, softmax

from signsub.exact.result import Exact
from signsub.options.requirements import require_couplings, require_even, require_finite, require_positive


def mechanics(nt: int, mass: float, g2: float, mu: float) -> Exact:
    """Solve the 0+1d Thirring model.

    Z = e^{−nt b} 2^{1−nt} [I₁(b)^nt cosh(nt μ) + I₀(b)^nt cosh(nt asinh m)], with b = 1/(2g²).
    """
    require_even("nt", nt)
    require_couplings(mass, g2, mu)
    b = 0.5 / g2
    energy = math.asinh(mass)
    winding = math.log(i1e(b) / 2)
    local = math.log(i0e(b) / 2)
    log_terms = nt * np.array([winding + mu, winding - mu, local + energy, local - energy])
    share = softmax(log_terms)
    return Exact(
        log_z=float(logsumexp(log_terms)),
        density=float(share[0] - share[1]),
        condensate=float(share[2] - share[3]) / math.hypot(1, mass),
    )


def toy(epsilon: float) -> Exact:
    """Solve the one-angle model with weight cos θ + ε, for which Z = ε."""
    require_finite("epsilon", epsilon)
    require_positive("epsilon", epsilon)
    return Exact(log_z=math.log(epsilon), density=math.nan, condensate=math.nan)


def solve_mechanics(model: Any) -> Exact:
    """Return `mechanics` at a model's parameters."""
    return mechanics(model.nt, model.mass, model.g2, model.mu)


def solve_toy(model: Any) -> Exact:
    """Return `toy` at a model's parameter."""
    return toy(model.epsilon)

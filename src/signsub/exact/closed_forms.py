"""The models whose partition function is a formula."""

import math

import numpy as np
from scipy.special import i0e, i1e, logsumexp, softmax

from signsub.exact.checks import check_couplings, check_extent, check_positive
from signsub.exact.result import Exact


def mechanics(nt: int, mass: float, g2: float, mu: float) -> Exact:
    """Solve the 0+1d Thirring model.

    Z = e^{−nt b} 2^{1−nt} [I₁(b)^nt cosh(nt μ) + I₀(b)^nt cosh(nt asinh m)], with b = 1/(2g²).
    """
    check_extent("nt", nt)
    check_couplings(mass, g2, mu)
    b, energy = 0.5 / g2, math.asinh(mass)
    winding, local = math.log(i1e(b) / 2), math.log(i0e(b) / 2)
    log_terms = nt * np.array([winding + mu, winding - mu, local + energy, local - energy])
    share = softmax(log_terms)
    return Exact(
        log_z=float(logsumexp(log_terms)),
        density=float(share[0] - share[1]),
        condensate=float(share[2] - share[3]) / math.hypot(1, mass),
    )


def toy(epsilon: float) -> Exact:
    """Solve the one-angle model with weight cos θ + ε, for which Z = ε."""
    check_positive("epsilon", epsilon)
    return Exact(log_z=math.log(epsilon), density=math.nan, condensate=math.nan)

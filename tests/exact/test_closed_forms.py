import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad

from signsub.errors import ConfigError
from signsub.exact.closed_forms import mechanics, toy


def quadrature_log_z(nt, mass, g2, mu, nodes=14):
    angles = np.array(list(itertools.product(2 * np.pi * np.arange(nodes) / nodes, repeat=nt)))
    dirac = np.tile(mass * np.eye(nt, dtype=complex), (len(angles), 1, 1))
    for t in range(nt):
        hop, eta = np.exp(mu + 1j * angles[:, t]), -1 if t == nt - 1 else 1
        dirac[:, t, (t + 1) % nt] += eta * hop / 2
        dirac[:, (t + 1) % nt, t] -= eta / hop / 2
    return math.log(np.mean(np.exp((np.cos(angles) - 1).sum(1) / (2 * g2)) * np.linalg.det(dirac)).real)


@pytest.mark.parametrize(("nt", "mass", "g2", "mu"), [(2, 0.05, 1.0, 0.5), (4, 0.7, 0.6, -1.3)])
def test_mechanics_matches_quadrature(nt, mass, g2, mu):
    def log_z(dm=0.0, dmu=0.0):
        return quadrature_log_z(nt, mass + dm, g2, mu + dmu)

    result, h = mechanics(nt, mass, g2, mu), 1e-5
    assert result.log_z == pytest.approx(log_z(), abs=1e-10)
    assert result.density == pytest.approx((log_z(dmu=h) - log_z(dmu=-h)) / (2 * h * nt), abs=1e-8)
    assert result.condensate == pytest.approx((log_z(dm=h) - log_z(dm=-h)) / (2 * h * nt), abs=1e-8)


def test_mechanics_saturates_without_overflow():
    result = mechanics(2000, 0.05, 1.0, 5.0)
    assert math.isfinite(result.log_z)
    assert (result.density, result.condensate) == (1.0, 0.0)


def test_toy_matches_its_integral_and_has_no_observables():
    result = toy(0.3)
    assert math.exp(result.log_z) == pytest.approx(quad(lambda x: math.cos(x) + 0.3, 0, math.tau)[0] / math.tau)
    assert math.isnan(result.density) and math.isnan(result.condensate)


@pytest.mark.parametrize("epsilon", [0.0, -1.0, math.nan, math.inf])
def test_toy_refuses_a_bad_epsilon(epsilon):
    with pytest.raises(ConfigError, match="epsilon"):
        toy(epsilon)

import csv
import itertools
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import i0e, i1e, logsumexp

from signsub.errors import ConfigError, NoExactSolutionError
from signsub.exact.partition import discrete, thirring
from signsub.exact.spectrum import gaps
from signsub.kinds.models import MOST_SOLVED_SITES

# Computed by an independent transfer-matrix program; its condensates are finite differences, good to 1e-7.
REFERENCE = list(csv.DictReader(Path(__file__).with_name("reference.csv").read_text().splitlines()))


def links(nt, nx, mu):
    """Yield each link's two sites and its forward and backward hop at A = 0."""
    for t, x in itertools.product(range(nt), range(nx)):
        eta = -1 if t == 0 else 1
        yield t * nx + x, (t + 1) % nt * nx + x, eta * math.exp(mu) / 2, -eta * math.exp(-mu) / 2
        yield t * nx + x, t * nx + (x + 1) % nx, (-1) ** t / 2, -((-1) ** t) / 2


def dirac(nt, nx, mass, mu, forward, backward):
    matrix = np.tile(mass * np.eye(nt * nx, dtype=complex), (len(forward), 1, 1))
    for link, (x, y, out, back) in enumerate(links(nt, nx, mu)):
        matrix[:, x, y] += out * forward[:, link]
        matrix[:, y, x] += back * backward[:, link]
    return matrix


def log_mean_determinant_by_dimers(nt, nx, mass, g2, mu):
    r = i1e(2 / g2) / i0e(2 / g2)
    hops = np.full((1, 2 * nt * nx), r)
    matrix = dirac(nt, nx, mass, mu, hops, hops)[0].real
    weights = {frozenset(range(nt * nx)): 1.0}
    for x, y, _, _ in links(nt, nx, mu):
        for free, weight in list(weights.items()):
            if {x, y} <= free:
                weights[free - {x, y}] = weights.get(free - {x, y}, 0) + weight * (1 - r * r) / 4
    return math.log(sum(weight * np.linalg.det(matrix[list(free)][:, list(free)]) for free, weight in weights.items()))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "{nt}x{nx}-mu{mu}".format(**row))
def test_reference_values(row):
    result = thirring(int(row["nt"]), int(row["nx"]), float(row["mass"]), float(row["g2"]), float(row["mu"]))
    assert result.log_z == pytest.approx(float(row["log_z"]), abs=1e-9)
    assert result.density == pytest.approx(float(row["density"]), abs=1e-9)
    assert result.condensate == pytest.approx(float(row["condensate"]), abs=1e-7)


@pytest.mark.parametrize(
    "point",
    [
        (2, 2, 0, 1, 0.3),
        (2, 6, 0.2, 0.3, -0.8),
        (6, 2, 3, 50, 2),
        (4, 4, 0, 0.01, 5),
        pytest.param((2, 8, 0.05, 1.0, 0.7), marks=pytest.mark.slow),
    ],
)
def test_sum_over_dimers(point):
    assert discrete(*point).log_z == pytest.approx(log_mean_determinant_by_dimers(*point), abs=1e-10)


@pytest.mark.parametrize(("nt", "nx"), [(2, 2), (4, 2), (2, 4)])
def test_discrete_is_the_mean_over_all_configurations(nt, nx):
    mass, g2, mu = 0.3, 1.4, 0.6
    angles = math.acos(i1e(2 / g2) / i0e(2 / g2)) * np.array(list(itertools.product((1, -1), repeat=2 * nt * nx)))
    mean = np.linalg.det(dirac(nt, nx, mass, mu, np.exp(1j * angles), np.exp(-1j * angles))).mean()
    assert discrete(nt, nx, mass, g2, mu).log_z == pytest.approx(math.log(mean.real), abs=1e-11)


@pytest.mark.parametrize("mass", [0.2, 3.0])
def test_observables_are_the_slopes_of_log_z(mass):
    def log_z(dm=0.0, dmu=0.0):
        return thirring(6, 4, mass + dm, 0.7, -1.1 + dmu).log_z

    result, h = thirring(6, 4, mass, 0.7, -1.1), 1e-5
    assert result.density == pytest.approx((log_z(dmu=h) - log_z(dmu=-h)) / (2 * h * 24), abs=1e-8)
    assert result.condensate == pytest.approx((log_z(dm=h) - log_z(dm=-h)) / (2 * h * 24), abs=1e-8)


@pytest.mark.parametrize("mu", [0.0, 0.5, 5.0])
def test_long_lattice_matches_free_fermions(mu):
    nt, nx, mass = 200, 6, 0.1
    energies = np.arcsinh(np.hypot(mass, np.sin(2 * np.pi * np.arange(nx) / nx)))
    terms = nt * np.array([energies, -energies, np.full(nx, mu), np.full(nx, -mu)])
    density = np.mean(np.tanh(nt * (mu + energies) / 2) + np.tanh(nt * (mu - energies) / 2)) / 2
    result = discrete(nt, nx, mass, 1e-15, mu)
    assert result.log_z == pytest.approx(logsumexp(terms, axis=0).sum() - nt * nx * math.log(2), abs=1e-8)
    assert result.density == pytest.approx(density, abs=1e-10)


@pytest.mark.slow
def test_saturated_lattice_matches_the_heavy_dense_limit():
    result = thirring(200, 8, 0.05, 1.0, 5.0)
    assert result.log_z == pytest.approx(1600 * (5 + math.log(i0e(2) * i1e(2) / 2)), rel=1e-13)
    assert result.density == 1.0


def test_cold_density_keeps_its_digits():
    # Only the two lightest fermions contribute, though they are suppressed by e^{-75}.
    expected = 2 / 4 * math.exp(200 * (0.2 - gaps(4, 0.05, 1.0)[0]))
    assert thirring(200, 4, 0.05, 1.0, 0.2).density == pytest.approx(expected, rel=1e-8, abs=0)


def test_extreme_mass_and_coupling_do_not_overflow():
    assert discrete(4, 4, 1e200, 1e200, 3.0).log_z == pytest.approx(16 * math.log(1e200))


def test_refuses_a_wide_lattice():
    with pytest.raises(NoExactSolutionError, match="nx ≤ 8"):
        thirring(2, MOST_SOLVED_SITES + 2, 0.05, 1.0, 0.0)


@pytest.mark.parametrize(
    ("key", "value"),
    [("nt", 3), ("nt", 4.0), ("nx", 0), ("mass", -0.1), ("mass", math.nan), ("g2", 0), ("mu", math.inf)],
)
def test_names_a_bad_parameter(key, value):
    with pytest.raises(ConfigError, match=f"^{key}: must"):
        thirring(**{"nt": 4, "nx": 4, "mass": 0.05, "g2": 1.0, "mu": 0.0, key: value})


def test_does_not_import_torch():
    solvers = "signsub.exact.partition, signsub.exact.spectrum, signsub.exact.closed_forms"
    subprocess.run([sys.executable, "-c", f"import sys, {solvers}; assert 'torch' not in sys.modules"], check=True)

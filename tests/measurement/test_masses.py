import itertools

import numpy as np
import pyerrors as pe
import pytest

from signsub import simulate
from signsub.errors import ConfigError
from signsub.exact.spectrum import gaps
from signsub.measurement.masses import correlators, fit_masses
from signsub.models.thirring import Thirring
from signsub.sampling.stream import Stream
from tests.helpers import weight


def lattice(nt=16, nx=4, mass=0.05, mu=0.0):
    return Thirring(nt=nt, nx=nx, mass=mass, g2=1.0, mu=mu)


def fitted(samples, model):
    masses = fit_masses({name: [pe.Obs([x], ["chain"]) for x in rows.T] for name, rows in samples.items()}, model)
    for mass in masses.values():
        mass.gamma_method()
    return masses["fermion_mass"], masses["boson_mass"]


def synthetic(random, nt, fermion, boson, partner=0.2, noise=0.02):
    t = np.arange(nt // 2 + 1)

    def level(energy):
        return np.exp(-energy * t) - (-1) ** t * np.exp(-energy * (nt - t))

    means = {
        "fermion": level(fermion) + partner * (-1) ** t * level(fermion + 0.17),
        "boson": np.exp(-boson * t) + np.exp(-boson * (nt - t)),
    }
    shared = random.normal(size=(400, 1))
    return {name: mean + noise * (shared + random.normal(size=(400, len(t)))) for name, mean in means.items()}


@pytest.mark.parametrize(("nx", "mass"), [(2, 0.0), (6, 0.2)])
def test_correlators_match_a_dense_inverse(nx, mass):
    nt = 16
    links = np.random.default_rng(0).normal(size=(2, nt, nx))
    dirac = mass * np.eye(nt * nx, dtype=complex).reshape(nt, nx, nt, nx)
    for nu, t, x in np.ndindex(links.shape):
        hop = np.exp(1j * links[nu, t, x]) / 2 * ((-1) ** t if nu else -1 if t == 0 else 1)
        end = (t + 1 - nu) % nt, (x + nu) % nx
        dirac[t, x, *end] += hop
        dirac[*end, t, x] -= hop.conjugate()
    g = np.linalg.inv(dirac.reshape(nt * nx, -1)).reshape(dirac.shape)
    parity = (-1) ** np.indices((nt, nx)).sum(0)
    loops = np.einsum("tx,txtx->t", parity, g)
    wick = np.outer(loops, loops) - np.einsum("tx,sy,txsy,sytx->ts", parity, parity, g, g)
    fermion, boson = np.zeros((2, nt // 2 + 1))
    for t, source in itertools.product(range(nt // 2 + 1), range(nt)):
        sink = (source + t) % nt
        boundary = -1 if 0 in np.arange(source, source + t) % nt else 1
        fermion[t] += boundary * (g[sink, :, source].sum() + (-1) ** t * g[source, :, sink].sum()).real / 2
        boson[t] -= wick[sink, source].real
    result = correlators(lattice(nt, nx, mass), links.reshape(1, -1))
    assert result["fermion"][0] == pytest.approx(fermion / (nt * nx), abs=1e-10)
    assert result["boson"][0] == pytest.approx(boson / (nt * nx), abs=1e-10)


@pytest.mark.parametrize(
    ("nt", "masses", "partner"), [(16, (0.57, 0.37), 0.2), (32, (0.2, 0.4), 0), (18, (1.5, 2), 0.1)]
)
def test_fit_recovers_known_masses(nt, masses, partner):
    samples = synthetic(np.random.default_rng(0), nt, *masses, partner, noise=1e-11)
    assert [mass.value for mass in fitted(samples, lattice(nt))] == pytest.approx(masses, abs=1e-5)


@pytest.mark.slow
def test_errors_match_the_scatter_of_the_fits():
    random, truth, trials = np.random.default_rng(0), (0.45, 0.35), 100
    fits = [fitted(synthetic(random, 16, *truth), lattice()) for _ in range(trials)]
    pulls = np.array(
        [[(mass.value - true) / mass.dvalue for mass, true in zip(fit, truth, strict=True)] for fit in fits]
    )
    assert pulls.mean(0) == pytest.approx([0, 0], abs=3 / np.sqrt(trials))
    assert pulls.std(0) == pytest.approx([1, 1], abs=3 / np.sqrt(2 * trials))


@pytest.mark.slow
def test_monte_carlo_agrees_with_the_transfer_matrix():
    model = lattice()
    stream = Stream(weight(model).sampler(), seed=0, sweeps=1, thermalisation=20)
    blocks = []
    for index in range(3):
        blocks.append(stream.block(index, blocks[-1][-1] if blocks else None))
    angles = np.concatenate(blocks).swapaxes(0, 1).reshape(-1, model.size).astype(float)
    for mass, gap in zip(fitted(correlators(model, angles), model), gaps(4, 0.05, 1.0), strict=True):
        assert abs(mass.value - gap) < 3 * mass.dvalue < 0.1 * gap


@pytest.mark.parametrize(("keys", "reason"), [({"nt": 14}, "nt ≥ 16"), ({"mu": 0.1}, "use mu 0")])
def test_refuses_an_unsuitable_model(keys, reason):
    model = lattice(**keys)
    with pytest.raises(ConfigError, match=reason):
        simulate(model, measure=["masses"])


def test_refuses_a_mass_too_light_for_the_lattice():
    with pytest.raises(ConfigError, match=r"too short to fit a mass of about 0\.1"):
        fitted(synthetic(np.random.default_rng(0), 16, 0.5, 0.12), lattice())

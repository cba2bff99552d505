"""Correlators against exact values, and their subtraction against quadrature."""

from itertools import product

import numpy as np
import pyerrors as pe
import pytest
import torch
from scipy.special import iv

from signsub import Bose, ConfigError, Correlator, Hubbard, Phi4, Thirring, simulate
from signsub.exact.scalar_correlators import solve_correlator
from signsub.jet import Order
from signsub.observables.correlator import effective_mass
from signsub.observables.two_point import ChargedField, Field, Propagator
from signsub.training.correlators import with_correlators
from signsub.training.selection import covariances, select, solve
from tests.exact.test_scalar_solutions import PHI4
from tests.examples.test_xy import xy
from tests.helpers import finish, pool, random_angles, scrambled, subtraction_on, weight
from tests.scalars import Lopsided, LopsidedPair, grid, normal_fields, turned

CHAINS = {"measure": ["correlator"], "streams": 1, "thermalisation": 10}
NETWORK = {"width": 6, "head": 5}


class Uneven(Correlator):
    """Two operators with means, which are not linear and reach over two slices."""

    def operator(self, z):
        return z[:, 0] + 0.4 * z[:, 0] * z[:, -1].roll(1, 1)

    def source(self, z):
        return 0.5 + 1j * z[:, -1] + 0.2 * z[:, 0] ** 3


@pytest.mark.parametrize(("key", "rows"), list(PHI4.groupby(["lattice", "m2", "coupling"])))
def test_the_exact_correlator_agrees_with_an_independent_program(key, rows):
    lattice, m2, coupling = key
    model = Phi4(**dict(zip(("nt", "nx"), map(int, lattice.split("x")), strict=False)), m2=m2, coupling=coupling)
    assert solve_correlator(model)[rows["t"]] == pytest.approx(rows["correlator"].to_numpy(), rel=1e-7)


def test_that_of_the_free_bose_gas_is_the_inverse_of_the_actions_hessian():
    model = Bose(nt=5, nx=2, m2=0.8, coupling=0, mu=0.5)
    covariance = model.jet(torch.zeros(1, model.size) + 0j, Order.HESSIAN).hessian[0].to(torch.complex128).inverse()
    slices = ChargedField(model).operators(torch.eye(model.size).view(-1, *model.shape) + 0j).to(covariance.dtype)
    expected = slices[:, 0].T @ covariance @ slices[:, 1, 0]
    assert solve_correlator(model) == pytest.approx(expected.numpy(), rel=1e-6)
    nearly_free = solve_correlator(Bose(nt=5, m2=0.8, coupling=1e-9, mu=0.5))
    assert nearly_free == pytest.approx(solve_correlator(Bose(nt=5, m2=0.8, coupling=0, mu=0.5)), rel=1e-6)


def test_the_propagator_is_that_of_antiperiodic_fermions():
    model = Thirring(nt=4, nx=2, mass=0.3, mu=0.2)
    momenta = np.pi * (2 * np.arange(4) + 1) / 4
    free = [np.mean(np.exp(1j * momenta * t) / (0.3 + np.sinh(1j * momenta + 0.2))) / 2 for t in range(4)]
    assert Propagator(model).value(torch.zeros(1, *model.shape) + 0j)[0].numpy() == pytest.approx(free)
    z = random_angles(model).view(-1, *model.shape) + 0j
    torch.testing.assert_close(Propagator(model).value(z.roll(2, 2)), Propagator(model).value(z))


def trained(bare, kind, samples, **options):
    subtraction = subtraction_on(bare, kind, **options)
    steering = {"steps": 3, "batch": 16, "rate": 0.01} if kind == "gated" else {}
    return with_correlators(subtraction, 0, samples, **steering)


@pytest.mark.parametrize(
    ("model", "points"), [(Lopsided(nt=3), 25), (LopsidedPair(nt=1), 61), (Lopsided(nt=1, nx=2), 61)]
)
def test_all_that_is_added_integrates_to_zero_with_any_weights(model, points, monkeypatch):
    bare = turned(model.measuring([Uneven]), bends_at=1e3)
    trainer = trained(bare, "gated", bare.variables.store(normal_fields(model, 200)), **NETWORK)
    finish(trainer)
    [estimator] = scrambled(trainer.module, 0.05).estimators
    nodes, _ = grid(model, points, edge=3.4)
    jet = bare.jet(nodes)
    weights = torch.exp(-jet.value)

    for source in {0, model.nt - 1}:
        monkeypatch.setattr(estimator, "source_of", lambda state, s=source: torch.full((len(state.z),), s))
        with torch.no_grad():
            columns = estimator.columns(jet.z, torch.arange(0, len(estimator.products.candidates), 17))
        for values in (columns.pieces, columns.totals, columns.cancelled):
            integrands = weights[:, None] * values.flatten(1)
            assert integrands.abs().sum(0).median() > 1e-3 * weights.abs().sum()
            assert (integrands.sum(0).abs() <= 2e-4 * integrands.abs().sum(0) + 1e-9).all()


def test_the_source_is_any_slice_equally_often():
    bare = weight(Phi4(nt=5).measuring([Field]))
    [estimator] = subtraction_on(bare, "linear").estimators
    sources = estimator.source_of(estimator.state_at(normal_fields(bare.model, 5000) + 0j))
    assert sources.bincount().tolist() == pytest.approx([1000] * 5, abs=120)


def assert_exact(row, largest_error):
    assert row["status"] == "ok"
    assert (row["correlator_err"] < largest_error).all()
    assert (abs(row["correlator"] - row["correlator_exact"]) < 4 * row["correlator_err"]).all()


def test_linear_cuts_the_error_of_phi4_by_hundreds_and_finds_its_mass():
    model = Phi4(nt=16, nx=2, m2=0.1, coupling=0.5)
    assert_exact(simulate(model, samples=2048, **CHAINS), 0.012)
    row = simulate(model, subtraction={"kind": "linear", "pool": 2048}, samples=2048, **CHAINS)
    assert_exact(row, 4e-5)
    ratio = row["correlator_exact"][7] / row["correlator_exact"][8]
    assert abs(row["correlator_effective_mass"][7] - np.arccosh(ratio)) < 4 * row["correlator_effective_mass_err"][7]


@pytest.mark.slow
@pytest.mark.parametrize(("contour", "kind"), list(product(["real", "turned"], ["linear", "gated"])))
def test_it_works_with_a_sign_problem(contour, kind):
    model = Bose(nt=6, mu=0.8)
    plain = simulate(model, contour, samples=4096, **CHAINS)
    subtraction = {"kind": kind, "pool": 2048} | ({"steps": 100} if kind == "gated" else {})
    assert_exact(simulate(model, contour, subtraction, samples=4096, **CHAINS), plain["correlator_err"] / 15)


@pytest.mark.slow
def test_the_network_beats_the_products_in_a_double_well():
    model = Phi4(nt=6, nx=6, m2=-4, coupling=31.7)
    linear = simulate(model, subtraction={"kind": "linear", "pool": 4096}, samples=4096, sweeps=4, **CHAINS)
    gated = simulate(model, subtraction={"kind": "gated", "pool": 4096, "steps": 500}, samples=4096, sweeps=4, **CHAINS)
    assert (gated["correlator_err"] < linear["correlator_err"] / 1.5).all()
    assert (abs(gated["correlator"] - linear["correlator"]) < 4 * linear["correlator_err"]).all()


def test_a_users_operator_loses_its_mean():
    class Square(Correlator):
        def operator(self, z):
            return z[:, 0] ** 2

    model = Phi4(nt=6, m2=0.5, coupling=0)
    expected = 2 * solve_correlator(model) ** 2  # Wick's theorem
    errors = []
    for subtraction in (None, {"kind": "linear", "pool": 2048}):
        row = simulate(model, subtraction=subtraction, observables=[Square], samples=4096, thermalisation=10)
        assert (abs(row["square"] - expected) < 4 * row["square_err"]).all()
        errors.append(row["square_err"][3])
    assert errors[1] < errors[0] / 3


def test_angles_have_that_of_their_spins():
    model = xy(nt=4, nx=1, beta=1.0, mu=0.3)
    currents = np.arange(-10, 11)
    weights = iv(currents, 1.0) * np.exp(0.3 * currents)
    expected = [(weights[1:] ** t * weights[:-1] ** (4 - t)).sum() / (weights**4).sum() for t in range(4)]
    row = simulate(model, subtraction={"kind": "linear", "pool": 2048}, samples=8192, **CHAINS)
    assert (abs(row["correlator"] - expected)[1:] < 4 * row["correlator_err"][1:]).all()
    assert abs(expected[1] - expected[3]) > 8 * row["correlator_err"][1]


def test_a_training_that_is_resumed_ends_with_the_same_weights():
    bare = weight(Phi4(nt=4, nx=2).measuring([Field]))
    samples = pool(bare, 1024)[:300]
    whole, first, second = (trained(bare, "gated", samples, **NETWORK) for _ in range(3))
    finish(whole)
    for _ in range(whole.steps - 2):
        first.step()
    second.restore(first.state())
    finish(second)
    for name, array in whole.weights().items():
        assert np.array_equal(array, second.weights()[name]), name


def test_selection_finds_the_columns_that_matter_and_no_others():
    random = np.random.default_rng(0)
    columns = torch.from_numpy(random.normal(size=(3, 500, 30)))
    columns[..., 9] = columns[..., 4]
    target = 2 * columns[..., 4] - 0.5 * columns[..., 17] + 0.1 * torch.from_numpy(random.normal(size=(3, 500)))
    data = torch.cat([columns, target[..., None]], 2)
    assert select(covariances(data), 1, 500, most=10) == [4, 17]
    assert solve(covariances(data[..., [4, 17, 30]]), 1)[0, :, 0].tolist() == pytest.approx([2, -0.5], abs=0.02)


def test_an_effective_mass_is_given_only_where_there_is_a_signal():
    noise = np.random.default_rng(0).normal(size=(20, 400)) * 0.02
    exact = np.cosh(0.9 * (np.arange(20) - 10)) / np.cosh(9)
    masses = effective_mass(
        np.array([pe.Obs([mean + own], ["chain"]) for mean, own in zip(exact, noise, strict=True)]), True
    )
    assert [masses[t].value for t in (0, 1, 18)] == pytest.approx([0.9] * 3, abs=0.03)
    assert np.isnan(masses[8:12].astype(float)).all()


def test_a_model_without_one_and_an_operator_of_the_wrong_shape_are_refused():
    class Whole(Correlator):
        def operator(self, z):
            return z

    with pytest.raises(ConfigError, match=r"write a signsub\.Correlator"):
        simulate(Hubbard(graph="triangle", u=4, beta=1, nt=4, mu=0), measure=["correlator"])
    with pytest.raises(ConfigError, match=r"Whole\.operator must return .* as in z\[:, 0\]"):
        simulate(Phi4(nt=4, nx=2), observables=[Whole])

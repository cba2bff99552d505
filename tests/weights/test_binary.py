import dataclasses

import numpy as np
import pytest
import torch

from signsub import Observable, Thirring, simulate
from signsub.errors import ConfigError
from signsub.jet import Order
from signsub.models.discrete import DiscreteThirring
from signsub.models.mechanics import Mechanics
from signsub.weights.binary_features import BY_MASS, BY_MU, MEAN, SLOPE, kicked, oversampling
from tests.binary import every_state, matrix_of, random_states, with_each_flip
from tests.fermions import Lopsided, Polyakov, Wilson, by_autograd, on_grid
from tests.helpers import weight

TINY = [
    Thirring(nt=2, nx=2, mu=0.7, mass=0.3),
    Thirring(nt=2, nx=2, mu=-1.2, mass=0.0, g2=6.0),
    DiscreteThirring(nt=2, nx=2, mu=0.4),
    Mechanics(nt=6, mu=0.5),
    Wilson(nt=2, nx=2, mu=0.7),
]
LARGER = [
    Thirring(nt=6, nx=4, mu=0.6),
    pytest.param(Thirring(nt=4, nx=2, ny=4, mu=0.9), marks=pytest.mark.slow),
    Lopsided(nt=3, nx=4, mu=0.3),
]


@pytest.mark.parametrize("options", [{}, {"p_time": 0.3, "p_space": 0.6, "tilt": 1.4}])
@pytest.mark.parametrize("model", TINY, ids=str)
def test_the_sum_over_all_states_is_the_integral_over_the_angles(model, options):
    bare = weight(model, "binary", **options)
    exact = model.exact()
    states, chances = every_state(bare)
    jet = bare.jet(states, observables=["density", "condensate"])
    weights = chances * torch.exp(-jet.value)
    assert weights.sum().log().item() == pytest.approx(exact.log_z, abs=1e-9)
    for name, values in jet.observables.items():
        assert (weights @ values / weights.sum()).item() == pytest.approx(getattr(exact, name), abs=1e-7)


@pytest.mark.parametrize("model", LARGER, ids=str)
def test_no_feature_depends_on_its_own_link(model):
    bare = weight(model, "binary")
    [states], links = random_states(bare, 1), range(model.size)
    before, after = (bare.jet(part, Order.TERMS) for part in (states[None], with_each_flip(states)))
    growth = torch.exp(before.value.real - after.value.real)[:, None, None]
    assert before.features.abs().amax((0, 1, 3)).min() > 1e-4
    torch.testing.assert_close(after.features[links, links] * growth, before.features[0], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("model", LARGER, ids=str)
def test_the_features_are_those_of_dense_determinants(model):
    bare = weight(model, "binary")
    step = 1e-5
    [states], links = random_states(bare, 1), bare.links
    features = bare.jet(states[None], Order.TERMS).features[0].numpy() @ [1, 1j][: 2 - bare.solver.is_real]

    def mean_and_slope(link, mu=model.mu, more_mass=0.0):
        matrices = [matrix_of(bare, np.where(np.arange(model.size) == link, k, states), mu) for k in (0, 1)]
        weights = np.linalg.det(matrices + more_mass * np.eye(len(matrices[0])))
        return np.linalg.solve(np.stack([np.ones(2), links.fields[link]], 1), weights) / modulus

    modulus = abs(np.linalg.det(matrix_of(bare, states)))
    for link in range(0, model.size, 5):
        both = mean_and_slope(link)
        assert features[link, [MEAN, SLOPE]] == pytest.approx(both)
        by_mu = (mean_and_slope(link, model.mu + step) - mean_and_slope(link, model.mu - step)) / (2 * step)
        by_mass = (mean_and_slope(link, more_mass=step) - mean_and_slope(link, more_mass=-step)) / (2 * step)
        for place, change in ((BY_MU, by_mu), (BY_MASS, by_mass)):
            own = change - both * np.vdot(both, change) / np.vdot(both, both)
            assert features[link, [place, SLOPE + place]] == pytest.approx([change[0], own[1]], rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("model", [Thirring(nt=128, nx=4, mu=0.9), Wilson(nt=128, nx=2, mu=1.5)], ids=str)
def test_a_long_lattice_keeps_its_digits(model):
    bare = weight(model, "binary")
    [states] = random_states(bare, 1)
    matrix, jet = matrix_of(bare, states), bare.jet(states[None], observables=["condensate"])
    unitary, triangle = np.linalg.qr(matrix)
    assert -jet.value.real.item() - bare.log_norm == pytest.approx(np.log(abs(triangle.diagonal())).sum(), abs=1e-9)
    trace = np.linalg.solve(triangle, unitary.conj().T).trace()
    assert jet.observables["condensate"].item() == pytest.approx(trace / model.volume, abs=1e-10)


def test_kicked_samples_follow_the_density_that_they_are_weighted_with():
    bare = weight(Mechanics(nt=4, mu=0.3, g2=0.2), "binary", p_time=0.3)
    random = np.random.default_rng(0)
    draws = 200_000
    states, chances = every_state(bare)
    weights, states = (chances * torch.exp(-bare.jet(states).value.real)).numpy(), states.numpy().astype(np.uint8)
    weights /= weights.sum()
    expected = weights * oversampling(bare.links, states, bare.solver.expand(states, False).minors)
    assert expected.sum() == pytest.approx(1, abs=1e-12)
    found = np.bincount(kicked(random.choice(states, draws, p=weights), random) @ [8, 4, 2, 1]) / draws
    assert np.abs((found - expected) / np.sqrt(expected / draws)).max() < 4


class FourFermi(Observable):
    """⟨ψ̄ψ(0) ψ̄ψ(1)⟩, with both of its contractions."""

    def value(self, z):
        return torch.linalg.det(torch.linalg.inv(self.model.matrix(z))[:, :2, :2])


class Connected(Observable):
    def value(self, z):
        green = torch.linalg.inv(self.model.matrix(z))
        return green[:, 0, 1] * green[:, 1, 0]


class OneLink(Observable):
    def value(self, z):
        return self.model.matrix(z)[:, 5, 6]


class LessVacuum(FourFermi):
    def value(self, z):
        return super().value(z) - super().value(torch.zeros_like(z))


def test_an_observable_of_the_fermions_keeps_its_mean():
    model = TINY[0].measuring([FourFermi])
    bare = weight(model, "binary")
    angles, own = on_grid(model, 3)
    bare.check_observable(FourFermi(model))
    states, chances = every_state(bare)
    jet, weights = bare.jet(states, observables=["four_fermi"]), own * torch.linalg.det(model.matrix(angles))
    expected = (weights @ FourFermi(model).value(angles)).item()
    assert ((chances * torch.exp(-jet.value)) @ jet.observables["four_fermi"]).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "observable", "message"),
    [
        (TINY[0], Polyakov, "Polyakov.value uses the angles"),
        (TINY[3], Polyakov, "Polyakov.value uses the angles"),
        (TINY[0], LessVacuum, "with z as it is given"),
        (TINY[0], Connected, "Connected.value times det K is not linear"),
        (Thirring(nt=16, nx=16, mu=0.1), OneLink, "not linear"),
    ],
)
def test_an_observable_that_would_change_is_refused(model, observable, message):
    with pytest.raises(ConfigError, match=message):
        weight(model, "binary").check_observable(observable(model))


@pytest.mark.parametrize(
    ("model", "observables", "message"),
    [
        (TINY[4], [Polyakov], "uses the angles"),
        (dataclasses.replace(TINY[4], r=0.5), [], "rank 2 .* degree 2"),
        (dataclasses.replace(TINY[4], flavours=2), [], "flavours = 2"),
        (by_autograd(TINY[4]), [], "no action of its own"),
    ],
)
def test_a_users_code_is_checked_before_it_runs(model, observables, message):
    with pytest.raises(ConfigError, match=message):
        simulate(model, "binary", observables=observables)

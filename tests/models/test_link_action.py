"""Fermions with a link action: their jet against autograd, their sampler and their terms against quadrature."""

from dataclasses import replace
from functools import cache

import pytest
import torch

from signsub import ConfigError, Thirring, simulate
from signsub.jet import Order
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.terms.gauge import GaugeFields
from signsub.weights.gauge_links import GaugeLinks
from signsub.weights.gauge_updates import GaugeUpdates
from tests.fermions import Polyakov, Wilson, by_autograd
from tests.gauge import Plaquette, plaquettes
from tests.helpers import assert_agrees, assert_same_action, random_angles, sample, smile, weight


class Schwinger(Wilson):
    beta: float = 1.0

    def link_action(self, z):
        return -self.beta * plaquettes(z).cos().flatten(1).sum(1)


class Staggered(Thirring):
    """With two harmonics."""

    second: float = 0.5

    def link_action(self, z):
        p = plaquettes(z)
        return -(0.6 * p.cos() + self.second * (2 * p).cos()).sum((1, 2))


class Rational(Thirring):
    """With more harmonics than the sampler expands in."""

    def link_action(self, z):
        return -(0.25 / (1.12 - plaquettes(z).cos())).sum((1, 2))


class MeanPlaquette(Plaquette):
    def exact(self):
        return None


@cache
def by_quadrature(model):
    """Integrate the dense action. The two loops round the lattice enter only the determinant, and need few points."""
    fine = torch.arange(28).double() * 2 * torch.pi / 28
    coarse = torch.arange(9).double() * 2 * torch.pi / 9
    first, second, third, in_time, in_space = torch.cartesian_prod(fine, fine, fine, coarse, coarse).T
    z = torch.zeros(len(first), *model.shape, dtype=torch.float64)
    z[:, 0, 1, 0], z[:, 0, 1, 1] = in_time, in_time + third
    z[:, 1, 0, 1], z[:, 1, 1, 0], z[:, 1, 1, 1] = in_space, first, in_space + second
    sums = 0
    for part in (z + 0j).split(20_000):
        values = [torch.ones(len(part)) + 0j, MeanPlaquette(model).value(part), Polyakov(model).value(part)]
        sums = sums + torch.stack(values) @ torch.exp(-model.action(part))
    return {"mean_plaquette": (sums[1] / sums[0]).real.item(), "polyakov": (sums[2] / sums[0]).real.item()}


def with_one_harmonic(model):
    """Return a weight whose sampler needs its last accept step."""
    bare = weight(model)
    sampler = bare.sampler()
    sampler.colours = [colour._replace(degree=1) for colour in sampler.colours]
    bare.sampler = lambda: sampler
    return bare


@pytest.mark.parametrize("model", [Schwinger(nt=3, nx=2, mu=0.3, flavours=2), Staggered(nt=2, nx=4, mu=0.3)])
def test_the_closed_forms_agree_with_autograd(model):
    z = random_angles(model) + 0.1j
    assert model.observables == ("density", "condensate")
    found = model.jet(z, Order.HESSIAN, model.observables)
    expected = by_autograd(model).jet(z, Order.HESSIAN, model.observables)
    assert isinstance(weight(model), GaugeLinks)
    assert_same_action(found.value, expected.value)
    for part in ("gradient", "curvature", "hessian", "observables", "observable_gradients"):
        torch.testing.assert_close(getattr(found, part), getattr(expected, part), rtol=1e-6, atol=1e-7)
    torch.testing.assert_close(model.jet(z, Order.CURVATURE).curvature, expected.curvature)
    assert found.features.shape[2] == model.feature_count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "on_contour"),
    [
        (Schwinger(nt=2, nx=2, mass=-0.3, mu=0.2, flavours=2), weight),
        (Schwinger(nt=2, nx=2, mass=0.2, mu=0.5), smile),
        (Staggered(nt=2, nx=2, mass=0.5, mu=0.3), smile),
        (Staggered(nt=2, nx=2, mass=0.5, mu=0.3, second=0.2), with_one_harmonic),
        (Rational(nt=2, nx=2, mass=0.5, mu=0.3), weight),
    ],
)
def test_the_sampler_agrees_with_quadrature(model, on_contour):
    bare = on_contour(model.measuring([MeanPlaquette, Polyakov]))
    assert isinstance(bare.sampler(), GaugeUpdates) != isinstance(model, Rational)
    stored = sample(bare, samples=65_536)
    columns = analyse([measure(bare, None, stored)], 65_536, bare.model, None).columns
    for name, expected in by_quadrature(model).items():
        assert_agrees(columns, name, expected, precision=0.008)


@pytest.mark.slow
@pytest.mark.parametrize(
    "subtraction", [{"kind": "linear", "pool": 2048}, {"kind": "gated", "pool": 4096, "steps": 300}]
)
def test_linear_and_gated_cut_the_error_without_a_bias(subtraction):
    model = Schwinger(nt=2, nx=2, mass=-0.3, mu=0.2, flavours=2)
    plain = simulate(model, observables=[MeanPlaquette], samples=8192)
    found = simulate(model, subtraction=subtraction, observables=[MeanPlaquette], samples=8192)
    assert_agrees(found, "mean_plaquette", by_quadrature(model)["mean_plaquette"], plain["mean_plaquette_err"] / 1.5)


@pytest.mark.parametrize("model", [Schwinger(nt=3, nx=2, mu=0.3), Schwinger(nt=2, nx=3, ny=2, mu=0.3)])
def test_each_plaquette_term_has_its_fields_divergence(model):
    """A term is linear in ∇S, which gives away its field."""
    plane = GaugeFields(weight(model)).planes[-1]
    unit = torch.eye(model.size, dtype=torch.float64)
    x = random_angles(model, 1).expand(model.size, -1)
    jet = model.jet(x + 0j)

    def terms(x, gradient):
        return torch.stack(list(plane.terms(replace(jet, z=x + 0j, gradient=gradient + 0j))), 1)

    def own_components(x):
        return terms(x, unit) - terms(x, 0 * unit)

    divergences = (own_components(x + 1e-5 * unit) - own_components(x - 1e-5 * unit)).sum(0) / 2e-5
    assert divergences.abs().median() > 0.01
    torch.testing.assert_close(-terms(x, 0 * unit)[0], divergences, rtol=1e-6, atol=1e-7)


def test_the_faded_terms_integrate_to_zero():
    model = Schwinger(nt=1, nx=2, mass=0.5, mu=0.3, flavours=2)
    bare = weight(model)
    terms = GaugeFields(bare)
    terms.calibrate(bare.jet(random_angles(model, 64), observables=["condensate"]))
    terms.condensate_limit /= 4  # so that the fading matters
    axis = torch.arange(28).double() * 2 * torch.pi / 28
    jet = bare.jet(torch.cartesian_prod(axis, axis, axis[:1], axis), terms.order)  # one link is fixed by the gauge
    integrands = torch.exp(-jet.value)[:, None] * terms.sums(jet)
    assert (integrands.sum(0).abs() <= 1e-3 * integrands.abs().sum(0) + 1e-9).all()


def test_what_rests_on_the_links_own_weight_is_refused():
    model = Schwinger(nt=2, nx=2, mu=0.2)
    assert model.exact() is None
    for keys in ({"contour": "binary"}, {"density_form": "bosonic"}, {"measure": ["correlator"]}):
        with pytest.raises(ConfigError, match="needs"):
            simulate(model, **keys)


@pytest.mark.parametrize(
    ("link_action", "message"),
    [
        (lambda self, z: plaquettes(z).cos(), r"Mine\.link_action must return one complex number"),
        (lambda self, z: self.mu * z.cos().sum((1, 2, 3)), "must not depend on `mu`"),
        (lambda self, z: (plaquettes(z) ** 2).sum((1, 2)), "the same when any angle grows"),
    ],
)
def test_a_faulty_link_action_is_refused(link_action, message):
    with pytest.raises(ConfigError, match=message):
        simulate(type("Mine", (Wilson,), {"link_action": link_action})(nt=2, nx=2, mu=0.2))


def test_an_action_that_adds_a_helper_of_that_name_keeps_its_meaning():
    class Earlier(Schwinger):
        def action(self, z):
            return super().action(z) + self.link_action(z)

    class Child(Earlier):
        def action(self, z):
            return super().action(z)

    model = Child(nt=2, nx=2, mu=0.2)
    z = random_angles(model).view(-1, *model.shape) + 0j
    assert_same_action(model.action(z), Wilson(nt=2, nx=2, mu=0.2).action(z) + model.link_action(z))

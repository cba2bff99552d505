"""The terms of `linear` on any angles, against quadrature, autograd and exact values."""

import math
from dataclasses import replace

import pytest
import torch

from signsub import Mechanics, Model, Toy, simulate
from signsub.terms.angles import AngleFields
from tests.examples.test_xy import xy
from tests.gauge import Gauge, Plaquette
from tests.helpers import assert_agrees, random_angles, smile, weight

LINEAR = {"kind": "linear", "pool": 4096}


class Lopsided(Model):
    """Couples each angle to the next in memory, with no symmetry at all."""

    nt: int = 1
    nx: int = 1

    def action(self, z):
        z = z.flatten(1)
        offsets = torch.arange(z.shape[1])
        return (0.3 * torch.cos(z + offsets + 0.3j) + 0.2 * torch.sin(z + z.roll(1, 1) - 0.2j)).sum(1)


class TwoClasses(Lopsided):
    components = 2


class FourAxes(Lopsided):
    ny: int = 1
    nz: int = 1
    extent_fields = ("nt", "nx", "ny", "nz")


class NoAxes(Lopsided):
    components = 2
    extent_fields = ()


def on_a_grid(bare, points):
    """Return the jet on a grid of all angles."""
    grid = bare.variables.grid(points)
    angles = torch.cartesian_prod(*[grid] * bare.model.size).view(-1, bare.model.size)
    return bare.jet(angles, AngleFields.order)


@pytest.mark.parametrize(
    ("bare", "points"),
    [
        (weight(Toy(epsilon=1.5)), 512),
        (weight(Mechanics(nt=2, mu=0.3, mass=2.0)), 64),
        (smile(Lopsided(nt=2)), 64),
        (weight(Lopsided(nx=3)), 24),
        (weight(FourAxes(nz=2)), 48),
        (weight(NoAxes()), 48),
        pytest.param(weight(TwoClasses(nx=2)), 18, marks=pytest.mark.slow),  # with a plaquette
    ],
)
def test_each_term_integrates_to_zero(bare, points):
    jet = on_a_grid(bare, points)
    terms = AngleFields(bare)
    terms.calibrate(bare.jet(random_angles(bare.model, 32)))
    integrands = terms.sums(jet) * torch.exp(-jet.value)[:, None]
    assert integrands.shape[1] == terms.term_count
    assert terms.is_used.double().mean() > 0.6
    assert (integrands.mean(0).abs() <= 1e-4 * integrands.abs().mean(0)).all()


@pytest.mark.slow
def test_the_waves_divergence_is_right_on_a_lattice_too_large_to_integrate():
    """T is linear in ∇S, with the slope u. So autograd finds u, and then ∇·u, which must be −T at ∇S = 0."""
    bare = weight(TwoClasses(nt=3, nx=4))
    terms = AngleFields(bare)
    angles = random_angles(bare.model, 1).requires_grad_()
    force = torch.zeros_like(angles, requires_grad=True)
    jet = replace(bare.jet(angles.detach(), terms.order), z=angles + 0j, gradient=force + 0j)
    waves = torch.column_stack(list(terms._waves(jet)))[0].real
    for term in waves[::3]:
        (u,) = torch.autograd.grad(term, force, create_graph=True)
        slopes = [torch.autograd.grad(part, angles, retain_graph=True)[0] for part in u[0]]
        assert torch.cat(slopes).trace().item() == pytest.approx(-term.item(), abs=1e-10)


def test_a_term_that_a_symmetry_makes_zero_is_left_out():
    bare = weight(xy())
    jet = bare.jet(random_angles(bare.model, 16), AngleFields.order)
    terms = AngleFields(bare)
    assert 0 < terms.sums(jet)[:, 0].abs().max() < 1e-12  # turning all angles alike changes nothing
    terms.calibrate(jet)
    sizes = terms.sums(jet).abs().amax(0)
    assert sizes[0] == 0
    assert (sizes[1:] > 1e-3).all()


@pytest.mark.slow
def test_the_xy_models_density_is_exact_and_sharper():
    plain, linear = (simulate(xy(mu=0.8), subtraction=one, samples=8192) for one in (None, LINEAR))
    assert_agrees(linear, "density", linear["density_exact"], 0.6 * plain["density_err"])
    assert abs(linear["bias_check"]) < 4 * linear["bias_check_err"]
    assert 1 - linear["phase"] < 0.5 * (1 - plain["phase"])


@pytest.mark.slow
def test_a_gauge_action_with_a_complex_coupling():
    model = Gauge(nt=3, nx=2, beta_im=0.6)
    rows = (simulate(model, subtraction=one, observables=[Plaquette], samples=8192) for one in (None, LINEAR))
    plain, linear = rows
    exact = model.solved(torch.cos)[1]
    assert_agrees(linear, "plaquette", exact.real, 0.3 * plain["plaquette_err"])
    assert_agrees(linear, "plaquette_imag", exact.imag, 0.3 * plain["plaquette_imag_err"])
    assert 1 - linear["phase"] < 0.3 * (1 - plain["phase"])


def test_weight_moves_across_the_toy_models_zeros():
    plain, linear = (simulate(Toy(epsilon=0.5), subtraction=one, samples=8192) for one in (None, LINEAR))
    assert linear["phase"] > plain["phase"] + 5 * math.hypot(plain["phase_err"], linear["phase_err"])
    assert abs(linear["bias_check"]) < 4 * linear["bias_check_err"]

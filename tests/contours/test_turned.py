"""The turned contour: its Jacobian, its convergence, and its values on both sides of the onset."""

import logging
import math

import numpy as np
import pytest
import torch

import signsub
from signsub import Bose, ConfigError, TrainingDivergedError, simulate
from signsub.contours.convergence import falls_far_out
from signsub.contours.mean_field import mean_field_hessian
from signsub.jet import Order
from signsub.stages.poles import check_for_poles
from signsub.training.turning import TurningTrainer
from tests.helpers import assert_agrees, finish, weight
from tests.scalars import Lopsided, LopsidedPair, Uneven, grid, normal_fields, turned

SHORT = {"streams": 1, "thermalisation": 10}


def straight_and_bent(bare):
    """Return two fields on the straight part, and two in the bend."""
    contour = bare.contour
    x = normal_fields(bare.model, 4)
    sizes = contour.size_of(contour.turn.on_real(x)) / contour.straight_size
    return x * (torch.tensor([0.5, 0.9, 1.2, 2.0]) / sizes)[:, None]


def test_the_jacobian_is_that_of_autograd_in_the_bend_too():
    bare = turned(LopsidedPair(nt=3, nx=2))
    x = straight_and_bent(bare)
    for row, log_jacobian in zip(x, bare.contour.deform(x)[1], strict=True):
        heights = torch.autograd.functional.jacobian(lambda at: bare.contour.deform(at[None])[0][0].imag, row)
        assert log_jacobian.exp().item() == pytest.approx(torch.det(torch.eye(len(row)) + 1j * heights).item())


def test_the_gradients_are_those_of_finite_differences_in_the_bend_too():
    bare = turned(LopsidedPair(nt=3, nx=2).measuring([Uneven]))
    x = straight_and_bent(bare)
    step = 1e-6 * normal_fields(bare.model, len(x), seed=1)
    jet = bare.jet(x, Order.GRADIENT, ["uneven"])
    ahead, behind = (bare.jet(x + sign * step, Order.VALUE, ["uneven"]) for sign in (1, -1))
    close = {"rtol": 1e-6, "atol": 0}
    torch.testing.assert_close((jet.gradient * step).sum(1), (ahead.value - behind.value) / 2, **close)
    change = (ahead.observables["uneven"] - behind.observables["uneven"]) / 2
    torch.testing.assert_close((jet.observable_gradients["uneven"] * step).sum(1), change, **close)

    action, slope = bare.action_and_slope(x)
    torch.testing.assert_close(action, jet.value.real)
    torch.testing.assert_close(slope[:2], jet.gradient.real[:2])
    assert (slope - jet.gradient.real).norm() < 0.02 * slope.norm()  # in the bend it leaves out the Jacobian


@pytest.mark.parametrize("extents", [{"nt": 5}, {"nt": 4, "nx": 3, "ny": 2}])
def test_a_free_bose_gas_has_no_phase_on_it(extents):
    model = Bose(**extents, coupling=0.0, mu=0.9)
    x = normal_fields(model, 8, size=0.1)
    assert weight(model).jet(x).value.imag.abs().max() > 1e-3
    assert weight(model, "turned").jet(x).value.imag.abs().max() < 1e-12


class Spiral(signsub.Model):
    """One variable whose mass is nearly imaginary, so that it is turned by almost π/4."""

    variables = "real"

    def action(self, z):
        return ((0.1 + 6j) * z**2 + 0.1 * z**4).sum((1, 2, 3))


@pytest.mark.parametrize(
    "model", [Spiral(), Lopsided(nt=2), LopsidedPair(nt=1)], ids=lambda model: type(model).__name__
)
def test_z_is_that_of_the_real_plane(model):
    nodes, volume = grid(model, 4001 if model.size == 1 else 161, edge=5.0)
    expected = (-model.jet(nodes + 0j).value).exp().sum().item() * volume
    assert (-turned(model, bends_at=1.0).jet(nodes).value).exp().sum().item() * volume == pytest.approx(expected, 1e-4)


def test_the_bend_keeps_the_action_growing_where_a_straight_contour_would_let_it_fall():
    model = Bose(nt=8, coupling=0.1, mu=1.0)
    contour = weight(model, "turned").contour
    angles = 2 * math.pi * torch.arange(8, dtype=torch.float64) / 8
    x = torch.logspace(0.5, 3, 20)[:, None] * torch.cat([angles.cos(), angles.sin()])
    assert model.jet(contour.straight_part()(x)).value.real[-1] < -1e8
    assert (model.jet(contour.deform(x)[0]).value.real.diff() > 0).all()


@pytest.mark.parametrize(
    "parameters", [{"mu": 1.5}, {"mu": 4.0}, {"mu": 0.5, "m2": -5.0}, {"mu": 1.1, "coupling": 1e-4}]
)
def test_the_mean_field_is_on_the_branch_that_is_stable(parameters):
    hessian = mean_field_hessian(Bose(nt=4, nx=4, ny=4, nz=4, **parameters))
    assert torch.linalg.eigvals(hessian.matrices).real.min() > 0


class Steep(signsub.Model):
    variables = "real"
    nt: int = 4
    nx: int = 1

    def action(self, z):
        return (z.cosh() + 0.5j * z * z.roll(1, 2)).sum((1, 2, 3))


def test_an_action_that_falls_far_out_on_the_contour_is_found():
    def falls(model):
        bare = turned(model, bends_at=20.0)
        return falls_far_out(bare.contour, normal_fields(model, 4), np.random.default_rng(0))

    assert falls(Steep())
    assert not falls(LopsidedPair(nt=4))


@pytest.mark.slow
def test_a_training_that_ends_on_such_a_contour_fails(monkeypatch):
    monkeypatch.setattr("signsub.contours.turned.STRAIGHT_UP_TO", 20.0)
    with pytest.raises(TrainingDivergedError, match="falls below its typical values"):
        simulate(Steep(), {"kind": "turned", "steps": 4}, samples=100)


@pytest.mark.slow
@pytest.mark.parametrize(("nt", "mu"), [(8, 1.0), (8, 1.6), (5, 2.2), (32, 1.5)])
def test_the_density_is_exact_on_both_sides_of_the_onset(nt, mu):
    row = simulate(Bose(nt=nt, mu=mu), "turned", {"kind": "linear", "pool": 1024}, samples=4096, **SHORT)
    assert row["status"] == "ok"
    for name in ("density", "phi_squared"):
        assert_agrees(row, name, row[f"{name}_exact"], precision=0.01)


class OwnBose(Bose):
    """The same action, which signsub cannot know."""

    def action(self, z):
        return super().action(z)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0.9, 1.5])
def test_training_finds_the_closed_form(mu):
    bare = weight(OwnBose(nt=6, nx=4, ny=4, mu=mu), "turned")
    finish(TurningTrainer(bare, seed=1, steps=20))
    closed_form = weight(Bose(nt=6, nx=4, ny=4, mu=mu), "turned").contour
    assert (bare.contour.turn_matrices - closed_form.turn_matrices).norm() < 0.05 * closed_form.turn_matrices.norm()
    assert bare.contour.straight_size.item() == pytest.approx(closed_form.straight_size.item(), rel=0.15)


@pytest.mark.slow
def test_a_trained_contour_gives_a_complex_observable_its_value():
    model = Lopsided(nt=2).measuring([Uneven])
    jet = model.jet(grid(model, 81, edge=4.0)[0] + 0j, observables=["uneven"])
    weights = (-jet.value).exp()
    expected = ((weights * jet.observables["uneven"]).sum() / weights.sum()).item()
    row = simulate(Lopsided(nt=2), "turned", samples=8192, observables=[Uneven], **SHORT)
    assert 1 - row["phase"] < (1 - weights.sum().abs() / weights.abs().sum()) / 3
    assert_agrees(row, "uneven", expected.real, precision=0.03)
    assert_agrees(row, "uneven_imag", expected.imag, precision=0.03)


class Pinned(Lopsided):
    def action(self, z):
        return super().action(z) + z[:, 0, 0, 0] ** 2


@pytest.mark.slow
def test_a_model_without_translations_gets_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        simulate(Pinned(nt=3), {"kind": "turned", "steps": 2}, samples=100, **SHORT)
    assert "changes under a translation" in caplog.text


class Poles(signsub.Model):
    """The weight has poles at ±i if `power` is 1, and zeros there if it is −1. The saddle lies at −i h."""

    variables = "real"
    nt: int = 2
    power: int = 1
    h: float = 3.0

    def action(self, z):
        return (z * z / 2 + self.power * (1 + z * z).log() + 1j * self.h * z).sum((1, 2, 3))


class Lorentzian(signsub.Observable):
    def value(self, z):
        return (1 / (1 + z * z)).mean((1, 2, 3))


@pytest.mark.parametrize(
    ("power", "observables", "height", "blamed"),
    [(1, [], -2.5, "weight"), (0, [Lorentzian], -1.5, "'lorentzian'"), (1, [], -0.8, None), (-1, [], -2.5, None)],
)
def test_a_pole_is_found_if_the_contour_has_passed_it(power, observables, height, blamed):
    model = Poles(power=power).measuring(observables)
    z = normal_fields(model, 32, size=1.0) + 1j * height
    if blamed is None:
        assert check_for_poles(model, z) is None
    else:
        with pytest.raises(ConfigError, match=f"{blamed}.* has a pole"):
            check_for_poles(model, z)


@pytest.mark.slow
def test_a_training_that_passes_a_pole_gives_no_value():
    with pytest.raises(ConfigError, match="has a pole"):
        simulate(Poles(), {"kind": "turned", "steps": 20}, samples=100, **SHORT)

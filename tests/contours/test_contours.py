import pytest
import torch

from signsub import ConfigError, Mechanics, Thirring, Toy
from signsub.contours.flow import Flow
from signsub.contours.neural import Neural
from signsub.contours.real import Real
from signsub.contours.shift import Shift
from signsub.contours.smile import Smile
from signsub.jet import Order
from tests import dense
from tests.helpers import (
    CURVED,
    assert_same_action,
    exact_values,
    integrate,
    random_angles,
    scrambled,
    seeded,
    translated,
)

CONTOURS = {
    "real": Real,
    "shift": Shift,
    "smile": lambda model: Smile(model, coefficients=CURVED),
    "neural": lambda model: scrambled(seeded(Neural, model, width=8)),
    "flow": lambda model: seeded(Flow, model, time=0.1),
}


@pytest.mark.parametrize("kind", CONTOURS)
def test_contour_leaves_the_integrals_alone(kind):
    model = Mechanics(nt=2, mass=0.3, mu=0.8)
    assert integrate(CONTOURS[kind](model)) == pytest.approx(exact_values(model), abs=1e-7)


@pytest.mark.parametrize("shape", [(2, 2), (4, 2), (4, 4)])
@pytest.mark.parametrize(("kind", "patch"), [("smile", None), ("neural", 1), ("neural", 3), ("neural", 5)])
def test_jacobian_matches_autograd(shape, kind, patch):
    model = Thirring(nt=shape[0], nx=shape[1], mu=0.5)
    contour = scrambled(seeded(Neural, model, width=8, patch=patch)) if patch else CONTOURS[kind](model)
    angles = random_angles(model).requires_grad_()
    z, log_jacobian = contour.deform(angles)
    expected = torch.linalg.det(dense.jacobian(z, angles)).log()
    assert_same_action(log_jacobian, expected)
    assert_same_action(contour.jet(angles.detach()).value, dense.action(model, z)[0] - expected)


def test_flow_jacobian_matches_differences():
    model, step = Thirring(nt=2, nx=2, mu=0.5), 1e-6
    contour, angles = seeded(Flow, model, time=0.2), random_angles(model, 1)
    ahead, behind = (contour.deform(angles + sign * step * torch.eye(model.size).double())[0] for sign in (1, -1))
    assert_same_action(contour.deform(angles)[1], torch.linalg.det((ahead - behind) / (2 * step)).log(), 1e-6)


def test_flow_follows_the_holomorphic_gradient():
    model = Thirring(nt=2, nx=2, mass=1.0, mu=0.5)
    angles = random_angles(model).requires_grad_()
    start = dense.jet(model, angles)
    moved = seeded(Flow, model, time=1e-6).deform(angles.detach())[0] - angles
    torch.testing.assert_close(moved / moved.norm(dim=1, keepdim=True), _unit(start.gradient.conj()), atol=1e-5, rtol=0)
    change = model.jet(seeded(Flow, model, time=0.2).deform(angles.detach())[0]).value - start.value
    assert (change.real > 0).all()
    assert change.imag.sin().abs().max() < 1e-4


def _unit(vectors):
    return vectors / vectors.norm(dim=1, keepdim=True)


def test_shift_takes_mu_out_of_the_determinant():
    model, neutral = Thirring(nt=4, nx=2, mu=0.8), Thirring(nt=4, nx=2, mu=0.0)
    angles = random_angles(model)
    shifted, plain = Shift(model).jet(angles), Real(neutral).jet(angles)
    assert_same_action(shifted.value - model.bosonic_action(shifted.z), plain.value - model.bosonic_action(plain.z))


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 5)])
def test_neural_contour_is_translation_equivariant(steps):
    model = Thirring(nt=4, nx=6, mu=0.5)
    contour, angles = CONTOURS["neural"](model), random_angles(model)
    moved = contour.deform(translated(model, angles, steps))[0]
    torch.testing.assert_close(moved, translated(model, contour.deform(angles)[0], steps))


@pytest.mark.parametrize("kind", ["neural", "flow"])
def test_dense_jacobians_refuse_a_gradient(kind):
    model = Thirring(nt=2, nx=2, mu=0.5)
    with pytest.raises(ConfigError, match="dense Jacobian"):
        CONTOURS[kind](model).jet(random_angles(model), Order.GRADIENT)


def test_shift_needs_a_chemical_potential():
    with pytest.raises(ConfigError, match="mu"):
        Shift(Toy(epsilon=0.1))

import pytest
import torch

from signsub import ConfigError, Mechanics, Thirring, Toy
from signsub.jet import Order
from tests import dense
from tests.helpers import (
    assert_same_action,
    exact_values,
    integrate,
    random_angles,
    scrambled,
    smile,
    translated,
    weight,
)


def neural(model, **options):
    bare = weight(model, "neural", width=8, **options)
    scrambled(bare.contour)
    return bare


def flow(model, time):
    return weight(model, "flow", time=time)


WEIGHTS = {
    "real": weight,
    "shift": lambda model: weight(model, "shift"),
    "smile": smile,
    "neural": neural,
    "flow": lambda model: flow(model, 0.1),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_contour_leaves_the_integrals_alone(kind):
    model = Mechanics(nt=2, mass=0.3, mu=0.8)
    assert integrate(WEIGHTS[kind](model)) == pytest.approx(exact_values(model), abs=1e-7)


@pytest.mark.parametrize("shape", [(2, 2), (4, 2), (4, 4)])
@pytest.mark.parametrize(("kind", "patch"), [("smile", None), ("neural", 1), ("neural", 3), ("neural", 5)])
def test_jacobian_matches_autograd(shape, kind, patch):
    model = Thirring(nt=shape[0], nx=shape[1], mu=0.5)
    bare = neural(model, patch=patch) if patch else WEIGHTS[kind](model)
    angles = random_angles(model).requires_grad_()
    z, log_jacobian = bare.contour.deform(angles)
    expected = torch.linalg.det(dense.jacobian(z, angles)).log()
    assert_same_action(log_jacobian, expected)
    assert_same_action(bare.jet(angles.detach()).value, dense.action(model, z)[0] - expected)


def test_flow_jacobian_matches_differences():
    model, step = Thirring(nt=2, nx=2, mu=0.5), 1e-6
    contour = flow(model, 0.2).contour
    angles = random_angles(model, 1)
    ahead, behind = (contour.deform(angles + sign * step * torch.eye(model.size).double())[0] for sign in (1, -1))
    assert_same_action(contour.deform(angles)[1], torch.linalg.det((ahead - behind) / (2 * step)).log(), 1e-6)


def test_flow_follows_the_holomorphic_gradient():
    model = Thirring(nt=2, nx=2, mass=1.0, mu=0.5)
    angles = random_angles(model).requires_grad_()
    start = dense.jet(model, angles)
    moved = flow(model, 1e-6).contour.deform(angles.detach())[0] - angles
    torch.testing.assert_close(moved / moved.norm(dim=1, keepdim=True), _unit(start.gradient.conj()), atol=1e-5, rtol=0)
    change = model.jet(flow(model, 0.2).contour.deform(angles.detach())[0]).value - start.value
    assert (change.real > 0).all()
    assert change.imag.sin().abs().max() < 1e-4


def _unit(vectors):
    return vectors / vectors.norm(dim=1, keepdim=True)


def test_shift_takes_mu_out_of_the_determinant():
    model, neutral = Thirring(nt=4, nx=2, mu=0.8), Thirring(nt=4, nx=2, mu=0.0)
    angles = random_angles(model)
    shifted = weight(model, "shift").jet(angles)
    plain = weight(neutral).jet(angles)
    assert_same_action(shifted.value - model.bosonic_action(shifted.z), plain.value - model.bosonic_action(plain.z))


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 5)])
def test_neural_contour_is_translation_equivariant(steps):
    model = Thirring(nt=4, nx=6, mu=0.5)
    contour = neural(model).contour
    angles = random_angles(model)
    moved = contour.deform(translated(model, angles, steps))[0]
    torch.testing.assert_close(moved, translated(model, contour.deform(angles)[0], steps))


@pytest.mark.parametrize("kind", ["neural", "flow"])
def test_dense_jacobians_refuse_a_gradient(kind):
    model = Thirring(nt=2, nx=2, mu=0.5)
    with pytest.raises(ConfigError, match="dense Jacobian"):
        WEIGHTS[kind](model).jet(random_angles(model), Order.GRADIENT)


def test_shift_needs_a_chemical_potential():
    with pytest.raises(ConfigError, match="mu"):
        weight(Toy(epsilon=0.1), "shift")

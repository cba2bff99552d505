import math

import pytest
import torch

from signsub import ConfigError, Mechanics, Thirring, Toy, simulate
from tests.helpers import CURVED, assert_agrees, exact_values, integrate, random_angles, smile, subtraction_on, weight

EPSILON = 0.2
TOY = Toy(epsilon=EPSILON)
TOY_PHASE = EPSILON * math.pi / (2 * (math.sqrt(1 - EPSILON**2) + EPSILON * math.asin(EPSILON)))


def subtracted_factor(bare, kind, **options):
    subtraction = subtraction_on(bare, kind, **options)
    jet = bare.jet(random_angles(bare.model, 20), subtraction.order)
    return (subtraction(jet).weight * torch.exp(-jet.value)).numpy()


def test_one_heat_step_turns_the_toy_into_a_constant():
    assert subtracted_factor(weight(TOY), "heat", coefficient=1.0) == pytest.approx(EPSILON)


def test_optimised_heat_step_removes_the_toys_sign_problem():
    assert simulate(TOY, subtraction={"kind": "heat", "pool": 2048}, samples=2048)["phase"] == pytest.approx(1)


@pytest.mark.parametrize("kind", ["scaled", "unscaled"])
def test_first_order_subtractions_do_nothing_to_the_toy(kind):
    expected = random_angles(TOY, 20).cos().flatten().numpy() + EPSILON
    assert subtracted_factor(weight(TOY), kind, coefficient=5.0) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [{}, {"subtraction": {"kind": "scaled", "pool": 1024}}, {"contour": {"kind": "smile", "steps": 50}}],
    ids=["plain", "scaled", "smile"],
)
def test_toy_keeps_its_phase(method):
    found = simulate(TOY, samples=16_384, **method)
    assert_agrees(found, "phase", TOY_PHASE, 0.02)
    assert_agrees(found, "phase_from_z", TOY_PHASE, 0.008)


def test_exact_subtraction_gives_phase_one_in_mechanics():
    model = Mechanics(nt=8, mu=1.0)
    assert simulate(model, subtraction="exact", samples=1024, thermalisation=5)["phase"] == pytest.approx(1)
    assert subtracted_factor(weight(model), "exact") == pytest.approx(math.exp(model.exact().log_z))


def test_exact_subtraction_leaves_the_integrals_alone():
    model = Mechanics(nt=2, mu=0.8)
    bare = smile(model)
    assert integrate(bare, subtraction_on(bare, "exact")) == pytest.approx(exact_values(model), abs=1e-7)


def test_exact_subtraction_needs_z():
    model = Thirring(nt=2, nx=12, mu=0.5)
    with pytest.raises(ConfigError, match="needs Z"):
        simulate(model, subtraction="exact")
    with pytest.raises(ConfigError, match="needs Z"):
        subtraction_on(weight(model), "exact")


@pytest.mark.parametrize("mu", [14.0, -14.0])
@pytest.mark.parametrize("coefficients", [(0.0,), CURVED], ids=["real", "curved"])
@pytest.mark.parametrize(
    "more",
    [{"nt": 4}, pytest.param({"ny": 2}, marks=pytest.mark.slow), pytest.param({"flavours": 2}, marks=pytest.mark.slow)],
    ids=str,
)
def test_heavy_dense_is_perfect_on_a_saturated_lattice(mu, coefficients, more):
    model = Thirring(**{"nt": 2, "nx": 2, "g2": 2.0, "mu": mu} | more)
    factor = subtracted_factor(smile(model, coefficients), "heavy_dense")
    assert factor == pytest.approx(math.exp(model.exact().log_z), rel=1e-6)

"""Whole runs against exact values, and against phases computed independently of the project."""

from functools import cache

import numpy as np
import pytest

from signsub import DiscreteThirring, Mechanics, Thirring
from signsub.training.pool import paper_schedule_trainer
from tests.helpers import (
    Poor,
    assert_agrees,
    assert_unbiased,
    finish,
    pool,
    row,
    scrambled,
    smile,
    subtraction_on,
    weight,
)

SMALL = Thirring(nt=2, nx=2, mass=0.3, mu=0.7)
# extent, μ, contour coefficients, phase, its error
PHASES = [
    (4, 0.5, (0,), 0.25045, 0.00031),
    pytest.param(4, 0.5, (0.5,), 0.13040, 0.00022, marks=pytest.mark.slow),
    (4, 0.5, (0.2846, -0.077, -0.0063), 0.8528, 0.0015),
    pytest.param(4, 1.0, (0,), 0.015103, 0.000005, marks=pytest.mark.slow),
    (4, 1.0, (1.0,), 0.00013825, 0.0000002),
    pytest.param(6, 0.5, (0,), 0.048631, 0.000057, marks=pytest.mark.slow),
    pytest.param(6, 0.5, (0.5,), 0.006814, 0.000013, marks=pytest.mark.slow),
    pytest.param(6, 0.5, (0.2638, -0.07, -0.0067), 0.6038, 0.0012, marks=pytest.mark.slow),
    pytest.param(6, 1.0, (0,), 0.000019062, 0.00000001, marks=pytest.mark.slow),
    pytest.param(6, 1.0, (0.4754, 0.0056, -0.069), 0.38772, 0.00052, marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("extent", "mu", "coefficients", "phase", "error"), PHASES)
def test_phase_matches_the_reference(extent, mu, coefficients, phase, error):
    found = row(smile(Thirring(nt=extent, nx=extent, mu=mu), coefficients), samples=16_384)
    assert_agrees(found, "phase", phase, 0.008, error)
    assert_agrees(found, "phase_from_z", phase, 0.02 * phase, error)
    if phase > 0.1:
        assert found["status"] == "ok"
        assert_unbiased(found, 0.025)
    if phase < 0.001:
        assert found["status"] == "no_signal"


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(Thirring(nt=4, nx=2, mass=0.1, g2=0.7, mu=-0.2), marks=pytest.mark.slow),
        pytest.param(Thirring(nt=2, nx=4, mass=0.3, g2=2.0, mu=0.9), marks=pytest.mark.slow),
        Thirring(nt=2, nx=2, g2=0.001, mu=0.5),
        pytest.param(Thirring(nt=2, nx=2, g2=1000.0, mu=0.1), marks=pytest.mark.slow),
        DiscreteThirring(nt=4, nx=4, mu=0.4),
        pytest.param(Mechanics(nt=4, mass=0.5, g2=0.2, mu=0.6), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_plain_run_of_each_model(model):
    found = row(weight(model), samples=32_768)
    assert_unbiased(found, 0.02)
    assert_agrees(found, "phase_from_z", found["phase"], 0.02, found["phase_err"])


def test_massless_fermions_have_no_condensate():
    found = row(weight(Thirring(nt=4, nx=2, mass=0.0, mu=0.4)), samples=32_768)
    assert_agrees(found, "density", found["density_exact"], 0.01)
    assert found["condensate"] == 0


def test_no_chemical_potential_means_no_sign_problem():
    found = row(weight(Thirring(nt=4, nx=4, mu=0.0)))
    assert (found["phase"], found["density"]) == pytest.approx((1, 0))
    assert found["status"] == "ok"
    assert np.isnan(found["density_pull"])
    assert_agrees(found, "condensate", 0.19953867, 0.005)


@pytest.mark.slow
def test_run_on_a_neural_contour():
    bare = weight(SMALL, "neural", width=8)
    scrambled(bare.contour)
    assert_unbiased(row(bare), 0.015)


@pytest.mark.slow
def test_run_on_a_flowed_contour():
    bare = weight(Thirring(nt=2, nx=2, mass=1.0, mu=0.7), "flow", time=0.05)
    assert_unbiased(row(bare, samples=2048), 0.02)


def trained_mlp(bare):
    subtraction = subtraction_on(bare, "mlp")
    finish(paper_schedule_trainer(subtraction, 1, pool=pool(bare, 8192), training="pool", care=0.5, batch=100))
    return subtraction


@cache
def subtracted(kind):
    """Return a weight and its subtraction."""
    if kind == "trained":
        shifted = weight(SMALL, "shift")
        return shifted, trained_mlp(shifted)
    curved = smile(SMALL)
    if kind == "poor":
        return curved, Poor(curved)
    return curved, scrambled(subtraction_on(curved, "gated", width=8, head=8, gates=2))


@pytest.mark.parametrize(
    "kind",
    [pytest.param("trained", marks=pytest.mark.slow), "poor", pytest.param("random gated", marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("direct", [False, True], ids=["reweight", "direct"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"density_form": "bosonic"}, marks=pytest.mark.slow),
        pytest.param({"estimator": "noisy"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_both_ways_of_sampling_with_each_estimator(kind, direct, options):
    found = row(*subtracted(kind), 65_536 if kind == "random gated" else 16_384, direct, **options)
    assert found["status"] == "ok"
    assert_unbiased(found, 0.02)
    assert_agrees(found, "phase_from_z", found["phase"], 0.02, found["phase_err"])


@pytest.mark.slow
def test_good_estimator_beats_the_noisy_one_where_the_sign_problem_is_hard():
    bare = weight(Thirring(nt=2, nx=2, mu=1.0), "shift")
    trained = trained_mlp(bare)
    good, noisy = (row(bare, trained, direct=True, estimator=name) for name in ("good", "noisy"))
    assert good["density_err"] < noisy["density_err"] / 1.2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "mu", "options"),
    [("heavy_dense", 1.5, {}), ("heavy_dense", -1.5, {}), ("exact", 1.0, {}), ("unscaled", 1.0, {"coefficient": 1e-3})],
)
def test_unscaled_subtractions_sampled_directly(kind, mu, options):
    bare = weight(Thirring(nt=2, nx=2, mass=1.0, g2=3.0, mu=mu))
    assert_unbiased(row(bare, subtraction_on(bare, kind, **options), direct=True), 0.06)


@pytest.mark.slow
@pytest.mark.parametrize("direct", [False, True], ids=["reweight", "direct"])
def test_pulls_have_mean_zero_and_width_one(direct):
    seeds = 100
    bare = smile(SMALL)
    pulls = np.array([row(bare, Poor(bare), 2048, direct, seed)["density_pull"] for seed in range(seeds)])
    assert abs(pulls.mean()) < 3 / np.sqrt(seeds)
    assert abs(pulls.std(ddof=1) - 1) < 3 / np.sqrt(2 * seeds)

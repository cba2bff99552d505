"""Whole runs against exact values, and against phases computed independently of the project."""

import numpy as np
import pytest

from signsub import DiscreteThirring, Mechanics, Thirring
from signsub.contours.flow import Flow
from signsub.contours.neural import Neural
from signsub.contours.real import Real
from signsub.contours.shift import Shift
from signsub.contours.smile import Smile
from signsub.subtractions.exact import Exact
from signsub.subtractions.gated import gated
from signsub.subtractions.heavy_dense import HeavyDense
from signsub.subtractions.mlp import Mlp
from signsub.subtractions.unscaled import Unscaled
from signsub.training.choice import subtraction_trainer
from tests.helpers import CURVED, Poor, assert_agrees, assert_unbiased, finish, pool, row, scrambled, seeded

SMALL = Thirring(nt=2, nx=2, mass=0.3, mu=0.7)
# extent, μ, contour coefficients, phase, its error
PHASES = [
    (4, 0.5, (0,), 0.25045, 0.00031),
    (4, 0.5, (0.5,), 0.13040, 0.00022),
    (4, 0.5, (0.2846, -0.077, -0.0063), 0.8528, 0.0015),
    (4, 1.0, (0,), 0.015103, 0.000005),
    (4, 1.0, (1.0,), 0.00013825, 0.0000002),
    (6, 0.5, (0,), 0.048631, 0.000057),
    (6, 0.5, (0.5,), 0.006814, 0.000013),
    (6, 0.5, (0.2638, -0.07, -0.0067), 0.6038, 0.0012),
    (6, 1.0, (0,), 0.000019062, 0.00000001),
    (6, 1.0, (0.4754, 0.0056, -0.069), 0.38772, 0.00052),
]


@pytest.mark.parametrize(("extent", "mu", "coefficients", "phase", "error"), PHASES)
def test_phase_matches_the_reference(extent, mu, coefficients, phase, error):
    found = row(Smile(Thirring(nt=extent, nx=extent, mu=mu), coefficients=coefficients), samples=16_384)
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
        Thirring(nt=4, nx=2, mass=0.1, g2=0.7, mu=-0.2),
        Thirring(nt=2, nx=4, mass=0.3, g2=2.0, mu=0.9),
        Thirring(nt=2, nx=2, g2=0.001, mu=0.5),
        Thirring(nt=2, nx=2, g2=1000.0, mu=0.1),
        DiscreteThirring(nt=4, nx=4, mu=0.4),
        Mechanics(nt=4, mass=0.5, g2=0.2, mu=0.6),
    ],
    ids=str,
)
def test_plain_run_of_each_model(model):
    found = row(Real(model), samples=32_768)
    assert_unbiased(found, 0.02)
    assert_agrees(found, "phase_from_z", found["phase"], 0.02, found["phase_err"])


def test_massless_fermions_have_no_condensate():
    found = row(Real(Thirring(nt=4, nx=2, mass=0.0, mu=0.4)), samples=32_768)
    assert_agrees(found, "density", found["density_exact"], 0.01)
    assert found["condensate"] == 0


def test_no_chemical_potential_means_no_sign_problem():
    found = row(Real(Thirring(nt=4, nx=4, mu=0.0)))
    assert (found["phase"], found["density"]) == pytest.approx((1, 0))
    assert found["status"] == "ok"
    assert np.isnan(found["density_pull"])
    assert_agrees(found, "condensate", 0.19953867, 0.005)


def test_run_on_a_neural_contour():
    assert_unbiased(row(scrambled(seeded(Neural, SMALL, width=8))), 0.015)


def test_run_on_a_flowed_contour():
    assert_unbiased(row(seeded(Flow, Thirring(nt=2, nx=2, mass=1.0, mu=0.7), time=0.05), samples=2048), 0.02)


@pytest.fixture(scope="module")
def subtractions():
    contour, trained = Shift(SMALL), seeded(Mlp, SMALL)
    finish(subtraction_trainer(contour, trained, 1, pool(contour, 8192), care=0.5))
    curved = Smile(SMALL, coefficients=CURVED)
    return {
        "trained": (contour, trained),
        "poor": (curved, Poor(SMALL)),
        "random gated": (curved, scrambled(seeded(gated, SMALL, width=8, head=8, gates=2))),
    }


@pytest.mark.parametrize("kind", ["trained", "poor", "random gated"])
@pytest.mark.parametrize("direct", [False, True], ids=["reweight", "direct"])
@pytest.mark.parametrize("options", [{}, {"density_form": "bosonic"}, {"estimator": "noisy"}], ids=str)
def test_both_ways_of_sampling_with_each_estimator(subtractions, kind, direct, options):
    found = row(*subtractions[kind], 65_536 if kind == "random gated" else 16_384, direct, **options)
    assert found["status"] == "ok"
    assert_unbiased(found, 0.02)
    assert_agrees(found, "phase_from_z", found["phase"], 0.02, found["phase_err"])


def test_good_estimator_beats_the_noisy_one_where_the_sign_problem_is_hard():
    contour = Shift(Thirring(nt=2, nx=2, mu=1.0))
    trained = seeded(Mlp, contour.model)
    finish(subtraction_trainer(contour, trained, 1, pool(contour, 8192), care=0.5))
    good, noisy = (row(contour, trained, direct=True, estimator=name) for name in ("good", "noisy"))
    assert good["density_err"] < noisy["density_err"] / 1.2


@pytest.mark.parametrize(
    ("cls", "mu", "options"),
    [(HeavyDense, 1.5, {}), (HeavyDense, -1.5, {}), (Exact, 1.0, {}), (Unscaled, 1.0, {"coefficient": 1e-3})],
)
def test_unscaled_subtractions_sampled_directly(cls, mu, options):
    model = Thirring(nt=2, nx=2, mass=1.0, g2=3.0, mu=mu)
    assert_unbiased(row(Real(model), cls(model, **options), direct=True), 0.06)


@pytest.mark.parametrize("direct", [False, True], ids=["reweight", "direct"])
def test_pulls_have_mean_zero_and_width_one(direct):
    seeds, contour = 100, Smile(SMALL, coefficients=CURVED)
    pulls = np.array([row(contour, Poor(SMALL), 2048, direct, seed)["density_pull"] for seed in range(seeds)])
    assert abs(pulls.mean()) < 3 / np.sqrt(seeds)
    assert abs(pulls.std(ddof=1) - 1) < 3 / np.sqrt(2 * seeds)

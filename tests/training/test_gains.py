"""Training raises the phase on fresh samples, and leaves the observables where they were."""

import pytest

from signsub import DiscreteThirring, Mechanics, Thirring, simulate
from signsub.training.coefficient import CoefficientTrainer
from tests.helpers import assert_agrees, assert_unbiased, finish, pool, row, subtraction_on, weight

SMALL, MODEL = Thirring(nt=2, nx=2, mu=1.0), Thirring(nt=4, nx=4, mu=0.5)
# Independent values for MODEL: a good three-term smile contour, and the phase on it.
SMILE, SMILE_PHASE = {"kind": "smile", "coefficients": [0.2846, -0.077, -0.0063]}, 0.8528
LOCAL = {"width": 16, "head": 16, "gates": 4, "steps": 200, "batch": 64, "rate": 0.01, "pool": 8192}
CASES = {
    "paper": (SMALL, "shift", {"kind": "mlp", "care": 1}),
    "pool": (SMALL, "shift", {"kind": "mlp", "care": 1, "training": "pool", "pool": 8192}),
    "hybrid": (SMALL, "real", {"kind": "hybrid", "care": 1}),
    "scaled": (SMALL, "real", {"kind": "scaled", "pool": 4096}),
    "heat": (SMALL, "real", {"kind": "heat", "pool": 4096}),
    "gated": (MODEL, SMILE, {"kind": "gated"} | LOCAL),
    "gated mechanics": (Mechanics(nt=4, g2=0.5, mu=0.8), "real", {"kind": "gated"} | LOCAL | {"steps": 100}),
    "difference": (DiscreteThirring(nt=4, nx=2, mu=0.7), "real", {"kind": "difference"} | LOCAL),
}
STATISTICS = {"samples": 16_384, "streams": 1, "thermalisation": 30}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_trained_subtraction_gains_without_bias(case):
    model, contour, subtraction = CASES[case]
    plain, found = simulate(model, contour, **STATISTICS), simulate(model, contour, subtraction, **STATISTICS)
    assert found["phase"] - plain["phase"] > 3 * (found["phase_err"] ** 2 + plain["phase_err"] ** 2) ** 0.5
    assert_unbiased(found, 0.03)


@pytest.mark.slow
def test_smile_does_as_well_as_the_reference():
    found = simulate(MODEL, "smile", **STATISTICS)
    assert found["phase"] > SMILE_PHASE
    assert_agrees(found, "phase_from_z", found["phase"], 0.015, found["phase_err"])


@pytest.mark.slow
def test_neural_contour_beats_the_smile():
    smile, neural = (
        simulate(SMALL, {"steps": 200} | contour, **STATISTICS)
        for contour in ({"kind": "smile"}, {"kind": "neural", "width": 16})
    )
    assert neural["phase"] - smile["phase"] > 3 * (neural["phase_err"] + smile["phase_err"])
    assert_unbiased(neural, 0.005)


@pytest.mark.parametrize("kind", [pytest.param("scaled", marks=pytest.mark.slow), "heat"])
def test_optimised_coefficient_beats_half_and_twice_itself(kind):
    bare = weight(SMALL)
    trained = subtraction_on(bare, kind)
    finish(CoefficientTrainer(trained, 1, pool(bare, 8192)))
    half, best, twice = (
        row(bare, subtraction_on(bare, kind, coefficient=factor * trained.coefficient.item()), 16_384)["phase"]
        for factor in (0.5, 1, 2)
    )
    assert best > max(half, twice)

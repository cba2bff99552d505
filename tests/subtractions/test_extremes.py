"""Parameters at which a weight, or a network's input, leaves the range of the floats."""

import math

import pytest
import torch

from signsub import Mechanics, Thirring, simulate
from signsub.subtractions import base, first_order
from tests.helpers import assert_agrees, random_angles, row, subtraction_on, weight

SMALL = {"kind": "gated", "width": 8, "head": 8, "gates": 4, "steps": 40, "pool": 2000}


@pytest.mark.parametrize("cavity", [True, False])
@pytest.mark.parametrize("mu", [pytest.param(20.0, marks=pytest.mark.slow), -50.0])
def test_gated_far_from_the_real_plane_reports_the_lost_signal(mu, cavity):
    found = simulate(Thirring(nt=2, nx=2, mu=mu), "shift", SMALL | {"cavity": cavity}, samples=2000)
    assert found["status"] == "no_signal"


@pytest.mark.slow
@pytest.mark.parametrize("cavity", [True, False])
def test_gated_finds_a_saturated_lattice(cavity):
    found = simulate(Thirring(nt=4, nx=2, mu=50.0), "smile", SMALL | {"cavity": cavity}, samples=4000)
    assert_agrees(found, "density", 1.0, 0.05)


@pytest.mark.parametrize(
    "model",
    [Thirring(nt=2, nx=2, g2=0.005, mu=0.5), pytest.param(Thirring(nt=4, nx=4, mu=50.0), marks=pytest.mark.slow)],
    ids=str,
)
def test_unscaled_works_where_the_action_is_too_large_to_exponentiate(model):
    assert model.jet(random_angles(model) + 0j).value.real.abs().min() > math.log(torch.finfo(torch.float64).max)
    found = simulate(model, subtraction={"kind": "unscaled", "pool": 1024}, samples=2048, thermalisation=20)
    assert math.isfinite(found["phase"])
    assert abs(found["bias_check"]) < 4 * found["bias_check_err"] or found["status"] != "ok"


@pytest.mark.parametrize(("kind", "options"), [("exact", {}), ("heavy_dense", {}), ("unscaled", {"coefficient": 1e-4})])
def test_the_unit_of_the_weight_changes_no_result(monkeypatch, kind, options):
    bare = weight(Thirring(nt=2, nx=2, mu=1.0))
    usual = row(bare, subtraction_on(bare, kind, **options), 1024, direct=True)
    monkeypatch.setattr(base, "LOG_RANGE", -20.0)
    found = row(bare, subtraction_on(bare, kind, **options), 1024, direct=True)
    for name in ("phase", "density", "condensate", "phase_from_z", "bias_check"):
        assert found[name] == pytest.approx(usual[name], rel=1e-7, nan_ok=name == "phase_from_z")


@pytest.mark.slow
def test_the_unit_of_the_coefficient_changes_no_result(monkeypatch):
    def found():
        entry = {"kind": "unscaled", "pool": 1024}
        return simulate(Mechanics(nt=4, mu=1.0), subtraction=entry, samples=1024, thermalisation=5)["phase"]

    usual = found()
    monkeypatch.setattr(first_order, "LOG_RANGE", 0.0)
    assert found() == pytest.approx(usual, rel=1e-5)

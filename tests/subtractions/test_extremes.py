"""Parameters at which a weight, or a network's input, leaves the range of the floats."""

import math

import pytest
import torch

from signsub import Mechanics, Thirring, simulate
from signsub.contours.real import Real
from signsub.subtractions import base, unscaled
from signsub.subtractions.exact import Exact
from signsub.subtractions.heavy_dense import HeavyDense
from signsub.subtractions.unscaled import Unscaled
from tests.helpers import assert_agrees, random_angles, row

SMALL = {"kind": "gated", "width": 8, "head": 8, "gates": 4, "steps": 40, "pool": 2000}


@pytest.mark.parametrize("cavity", [True, False])
@pytest.mark.parametrize("mu", [20.0, -50.0])
def test_gated_far_from_the_real_plane_reports_the_lost_signal(mu, cavity):
    found = simulate(Thirring(nt=2, nx=2, mu=mu), "shift", SMALL | {"cavity": cavity}, samples=2000)
    assert found["status"] == "no_signal"


@pytest.mark.parametrize("cavity", [True, False])
def test_gated_finds_a_saturated_lattice(cavity):
    found = simulate(Thirring(nt=4, nx=2, mu=50.0), "smile", SMALL | {"cavity": cavity}, samples=4000)
    assert_agrees(found, "density", 1.0, 0.05)


@pytest.mark.parametrize("model", [Thirring(nt=2, nx=2, g2=0.005, mu=0.5), Thirring(nt=4, nx=4, mu=50.0)], ids=str)
def test_unscaled_works_where_the_action_is_too_large_to_exponentiate(model):
    assert model.jet(random_angles(model) + 0j).value.real.abs().min() > math.log(torch.finfo(torch.float64).max)
    found = simulate(model, subtraction={"kind": "unscaled", "pool": 1024}, samples=2048, thermalisation=20)
    assert math.isfinite(found["phase"])
    assert abs(found["bias_check"]) < 4 * found["bias_check_err"] or found["status"] != "ok"


@pytest.mark.parametrize("build", [Exact, HeavyDense, lambda model: Unscaled(model, 1e-4)])
def test_the_unit_of_the_weight_changes_no_result(monkeypatch, build):
    model = Thirring(nt=2, nx=2, mu=1.0)
    usual = row(Real(model), build(model), 1024, direct=True)
    monkeypatch.setattr(base, "LOG_RANGE", -20.0)
    found = row(Real(model), build(model), 1024, direct=True)
    for name in ("phase", "density", "condensate", "phase_from_z", "bias_check"):
        assert found[name] == pytest.approx(usual[name], rel=1e-7, nan_ok=name == "phase_from_z")


def test_the_unit_of_the_coefficient_changes_no_result(monkeypatch):
    def found():
        entry = {"kind": "unscaled", "pool": 1024}
        return simulate(Mechanics(nt=4, mu=1.0), subtraction=entry, samples=1024, thermalisation=5)["phase"]

    usual = found()
    monkeypatch.setattr(unscaled, "LOG_RANGE", 0.0)
    assert found() == pytest.approx(usual, rel=1e-5)

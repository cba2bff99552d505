"""More dimensions, more flavours and Wilson fermions, from the sampler to the row, against exact values."""

import pytest

from signsub import Thirring, simulate
from tests.fermions import Wilson
from tests.helpers import assert_unbiased

pytestmark = pytest.mark.slow

GATED = {"kind": "gated", "width": 16, "head": 16, "gates": 8, "patch": 1, "steps": 150, "pool": 8000}
SMILE = {"kind": "smile", "steps": 40}
MODELS = [
    Thirring(nt=2, nx=4, ny=2, mass=0.2, g2=2.0, mu=1.0),
    Thirring(nt=2, nx=2, ny=2, nz=2, mass=0.1, mu=0.8),
    Thirring(nt=2, nx=2, flavours=2, mass=0.3, g2=3.0, mu=1.2),
    Wilson(nt=2, nx=2, mu=0.6),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: f"{type(model).__name__}{model.shape[1:]}")
def test_exact_values_are_found_with_and_without_gated(model):
    plain, gated = (simulate(model, SMILE, entry, samples=16_000, thermalisation=20) for entry in (None, GATED))
    for row in (plain, gated):
        assert row["status"] == "ok"
        assert_unbiased(row, 0.012)
        assert abs(row["phase"] - row["phase_from_z"]) < 4 * (row["phase_err"] + row["phase_from_z_err"]) < 0.2
    assert gated["density_err"] < plain["density_err"] / 1.5


@pytest.mark.parametrize("model", [Thirring(nt=2, nx=2, ny=2, mu=0.5), Wilson(nt=2, nx=2, mu=0.6)], ids=str)
@pytest.mark.parametrize(
    "method",
    [
        {"contour": {"kind": "neural", "width": 4, "patch": 1, "steps": 20}},
        {"contour": "shift", "subtraction": {"kind": "mlp", "depth": 1, "care": 0.1, "training": "pool", "pool": 4000}},
        {"contour": SMILE, "subtraction": {"kind": "hybrid", "care": 0.1, "batch": 32}, "density_form": "bosonic"},
        {"subtraction": {"kind": "heat", "pool": 1000}, "density_form": "bosonic"},
        {"subtraction": GATED | {"cavity": False, "steps": 30}},
    ],
    ids=["neural", "mlp", "hybrid", "heat", "tangent"],
)
def test_every_sort_of_method_finds_the_exact_values(model, method):
    assert_unbiased(simulate(model, **{"samples": 4096, "thermalisation": 20} | method), 0.06)

"""More dimensions and flavours, against values that were computed independently of the project."""

import csv
from pathlib import Path

import pytest

from signsub import Thirring

ROWS = list(csv.DictReader(Path(__file__).with_name("reference_more.csv").read_text().splitlines()))
SLOW_LATTICES = ("2x4x2", "2x2x2x2")
CASES = [pytest.param(row, marks=pytest.mark.slow) if row["lattice"] in SLOW_LATTICES else row for row in ROWS]


@pytest.mark.parametrize("row", CASES, ids=lambda row: "{lattice},{flavours}".format(**row))
def test_exact_values_match_the_reference(row):
    extents = dict(zip(("nt", "nx", "ny", "nz"), map(int, row["lattice"].split("x")), strict=False))
    model = Thirring(**extents, flavours=int(row["flavours"]), **{key: float(row[key]) for key in ("mass", "g2", "mu")})
    expected = {name: float(row[name]) for name in ("log_z", "density", "condensate")}
    assert vars(model.exact()) == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize("changes", [{"nx": 4, "ny": 4}, {"nx": 4, "flavours": 2}, {"flavours": 3}], ids=str)
def test_a_larger_model_has_none(changes):
    assert Thirring(**{"nt": 2, "nx": 2, "mu": 0.5} | changes).exact() is None

"""Today's code against the tables, seeds and stored weights of the release 67411d4."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.golden.freeze import CONFIG, HERE, run_study

ROWS = json.loads((HERE / "rows.json").read_text())
ROUNDING = 1e-5  # relative; networks work in single precision
# The release stored a whole network with `linear`, which never used it.
UNUSED_BY_LINEAR = ("first", "second", "gate_first", "gate_last", "outputs", "means", "units")


def without_unused_weights(row):
    unused = {f"form.{name}" for name in UNUSED_BY_LINEAR}
    return row | {"weights": [entry for entry in row["weights"] if entry.split()[1] not in unused]}


@pytest.mark.parametrize("study", CONFIG["studies"])
def test_a_study_has_the_seeds_the_weights_and_the_numbers_of_the_release(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = run_study(study)
    assert list(map(without_unused_weights, rows)) == list(map(without_unused_weights, ROWS[study]))
    for golden in (HERE / "tables").glob(f"{study}.*"):
        table = pd.read_csv(Path("results/golden/tables", golden.name))
        pd.testing.assert_frame_equal(table, pd.read_csv(golden), rtol=ROUNDING, atol=1e-9)

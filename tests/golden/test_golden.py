"""Today's code against the tables, seeds and stored weights of the release 67411d4."""

import json
from pathlib import Path

import pandas as pd
import pytest

from signsub.weights.hirsch import Hirsch
from tests.golden.freeze import CONFIG, HERE, run_study

ROWS = json.loads((HERE / "rows.json").read_text())
ROUNDING = 1e-5  # relative; networks work in single precision
# The release stored a whole network with `linear`, which never used it.
UNUSED_BY_LINEAR = ("first", "second", "gate_first", "gate_last", "outputs", "means", "units")
# SOAP amplifies rounding: a sum in another order, as on another processor, moves a trained phase by some 1e-4.
# Those rows are held to their errors here, and their stored weights to rounding in test_format_2.py.
TRAINED_BY_SOAP = ("gated", "difference")
QUICK = ("formulas", "networks", "plain_models")  # the others take long to compile, or to run
STUDIES = [pytest.param(study, marks=() if study in QUICK else pytest.mark.slow) for study in CONFIG["studies"]]


def without_unused_weights(row):
    unused = {f"form.{name}" for name in UNUSED_BY_LINEAR}
    return row | {"weights": [entry for entry in row["weights"] if entry.split()[1] not in unused]}


def assert_same_numbers(table, golden):
    assert list(table) == list(golden)
    is_sensitive = golden.reindex(columns=["subtraction"])["subtraction"].isin(TRAINED_BY_SOAP)
    pd.testing.assert_frame_equal(table[~is_sensitive], golden[~is_sensitive], rtol=ROUNDING, atol=1e-9)

    found = table[is_sensitive]
    frozen = golden[is_sensitive]
    pd.testing.assert_frame_equal(found.select_dtypes(exclude=float), frozen.select_dtypes(exclude=float))
    for name in golden:
        if f"{name}_err" in golden:
            assert found[name].isna().equals(frozen[name].isna())
            if name == "bias_check":
                continue  # the mean of the network's own term; `status`, compared above, holds it to zero
            assert not (abs(found[name] - frozen[name]) > frozen[f"{name}_err"]).any(), name
            assert found[f"{name}_err"].tolist() == pytest.approx(frozen[f"{name}_err"].tolist(), rel=0.3, nan_ok=True)


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_has_the_seeds_the_weights_and_the_numbers_of_the_release(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The release's Hubbard chains sweep both ways. tests/electrons holds today's forward ones to exact values.
    monkeypatch.setattr(Hirsch, "measuring_sampler", lambda weight, with_terms: weight.sampler())
    rows = run_study(study)
    assert list(map(without_unused_weights, rows)) == list(map(without_unused_weights, ROWS[study]))
    for golden in (HERE / "tables").glob(f"{study}.*"):
        table = pd.read_csv(Path("results/golden/tables", golden.name))
        assert_same_numbers(table, pd.read_csv(golden))

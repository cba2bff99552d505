"""What the release 67411d4 stored for the config.yaml beside it: each sort of variable, and a guarded cell."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from signsub import load
from signsub.cache.block_files import opened
from signsub.config.loading import load_config
from signsub.measurement.per_sample import measure
from signsub.scheduling.plan import Plan
from signsub.stages.build import build_model, load_weights, subtraction_of, weight_of

STUDIES = ["angles", "binary", "discrete", "hubbard"]


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("stored_by_67411d4"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("study", STUDIES)
def test_each_row_opens_whole(study):
    for row in load("results/old").rows(study):
        assert len(row.samples) == row["samples"] == 300
        assert row.series["density"].mean() / row.series["weight"].mean() == pytest.approx(row["density"])
        assert row.observables["density"].value == pytest.approx(row["density"])
        assert row.weights["subtraction"]


def test_a_guarded_label_reads_as_it_was_typed():
    table = load("results/old").tables["angles"]
    assert table["format_version"].tolist() == [2, 2]
    assert table["method"].tolist() == ["=linear", "gated"]


@pytest.mark.parametrize("study", STUDIES)
def test_the_stored_weights_and_samples_give_the_stored_series(study):
    planned_rows = Plan(load_config("config.yaml")).rows[study]
    for planned, row in zip(planned_rows, load("results/old").rows(study), strict=True):
        point = planned.point
        model = build_model(point.model).measuring(density_form=point.density_form)
        bare = weight_of(point, model)
        subtraction = subtraction_of(point, bare)
        # `linear` was stored with a network that it never used.
        used = subtraction.state_dict().keys()
        load_weights(subtraction, {name: array for name, array in row.weights["subtraction"].items() if name in used})
        with opened(row._files("ensemble")) as ensemble, opened(row._files("measurement")) as measurement:
            again = measure(bare, subtraction, ensemble.block(0, 0)["angles"])
            stored = measurement.block(0, 0)
        assert again.keys() == stored.keys()
        for name, series in stored.items():
            np.testing.assert_allclose(again[name], series, rtol=1e-4, atol=1e-5)

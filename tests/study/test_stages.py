"""The stages, run in this process in the plan's order."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pyerrors.input.json import load_json_dict

from signsub import exact, sampling
from signsub.errors import StoreError
from signsub.study import store
from signsub.study.checkpoints import checkpoints_of
from signsub.study.config import load_config, parse_config
from signsub.study.execution.runner import execute
from signsub.study.export import export_pyerrors
from signsub.study.jobs import Recipe
from signsub.study.plan import Plan
from signsub.study.sources import Sources

MODEL = {"kind": "thirring", "lattice": "2x2", "mass": 0.5, "mu": 0.3}
GATED = {"kind": "gated", "width": 4, "head": 4, "gates": 2, "steps": 5, "pool": 1000, "batch": 16}
TABLE = Path("results/run/tables/s.csv")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sampled(monkeypatch):
    """The index of each block that is sampled."""
    indices, block = [], sampling.Stream.block

    def counting(self, index, last):
        if self.thermalisation:  # the process's warm-up has none
            indices.append(index)
        return block(self, index, last)

    monkeypatch.setattr(sampling.Stream, "block", counting)
    return indices


def make(top=None, **study):
    plan = Plan(
        parse_config({"name": "run", "studies": {"s": {"model": MODEL, "samples": 2000} | study}} | (top or {}))
    )
    for job in plan.jobs.values():
        if job.stage not in ("figure", "replot") and getattr(job, "title", None) not in ("claims", "latex"):
            execute(job)
    return plan


def rows(path=TABLE):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_more_samples_extend_the_chains_and_give_what_a_fresh_run_gives(sampled, tmp_path_factory, monkeypatch):
    make(samples=4000)
    sampled.clear()
    make(samples=8000)
    assert sampled == [2, 3, 2, 3]
    extended = TABLE.read_bytes()
    monkeypatch.chdir(tmp_path_factory.mktemp("fresh"))
    make(samples=8000)
    assert TABLE.read_bytes() == extended


def test_fewer_samples_sample_nothing(sampled):
    make(samples=8000)
    sampled.clear()
    make(samples=2000)
    assert (sampled, rows()[0]["samples"]) == ([], "2000")


def test_a_job_for_each_stream_changes_no_byte(tmp_path_factory, monkeypatch):
    assert len(make(streams=3).of_stage("ensemble")) == 1
    together = TABLE.read_bytes()
    monkeypatch.chdir(tmp_path_factory.mktemp("apart"))
    assert len(make({"samples_per_job": 1000}, streams=3).of_stage("ensemble")) == 3
    assert TABLE.read_bytes() == together


def test_no_measured_chain_repeats_another_or_the_pool():
    plan = make(methods={"gated": {"subtraction": GATED}})
    files = [store.read(plan.of_stage(stage)[0].path)[1] for stage in ("pool", "ensemble")]
    chains = [array for arrays in files for name, array in arrays.items() if name.endswith("angles")]
    samples = np.concatenate([chain[0] for chain in chains])
    assert len(np.unique(samples, axis=0)) == 3 * sampling.WALKERS


def test_a_diverged_training_leaves_a_row_and_spoils_no_other(caplog):
    methods = {"good": {"subtraction": GATED}}
    make(methods=methods)
    [alone] = rows()
    wild = GATED | {"rate": 1e30, "steps": 200}
    heir = GATED | {"warm_start": {"rate": 1e30, "steps": 200}}
    make(methods=methods | {"wild": {"subtraction": wild}, "heir": {"subtraction": heir, "sampling": "direct"}})
    good, *failed = rows()
    assert good == alone
    assert [(row["status"], row["phase"], row["density"]) for row in failed] == [("diverged", "", "")] * 2
    assert failed[0]["density_exact"] == good["density_exact"]
    assert "has status diverged. Cause: training thirring_2x2" in caplog.text


def test_a_warm_start_begins_at_its_source_and_inherits_its_cost():
    barely = GATED | {"rate": 1e-12, "warm_start": {"mu": 0.1, "rate": 0.01, "steps": 20}}
    source, heir = make(methods={"warm": {"subtraction": barely}}).of_stage("training")
    (first, old), (second, new) = store.read(source.path), store.read(heir.path)
    np.testing.assert_allclose(new["outputs"], old["outputs"], atol=1e-6)
    assert np.abs(old["outputs"]).max() > 0.01  # far from where a fresh network starts
    cost = float(rows(TABLE.with_name("costs.csv"))[0]["training_seconds"])
    assert cost == pytest.approx(second.notes["seconds"], rel=1e-3)
    assert second.notes["seconds"] > first.notes["seconds"]


def test_the_table_holds_exact_values_masses_and_bins():
    make(model=MODEL | {"lattice": "16x2", "mu": 0}, measure=["histogram", "masses"])
    [row] = rows()
    assert float(row["condensate_exact"]) == pytest.approx(exact.thirring(16, 2, 0.5, 1.0, 0.0).condensate)
    assert float(row["fermion_mass_exact"]) == pytest.approx(exact.gaps(2, 0.5, 1.0)[0])
    bins = rows(TABLE.with_name("s.bins.csv"))
    area = sum((float(b["right"]) - float(b["left"])) * float(b["probability_density"]) for b in bins)
    assert area == pytest.approx(1)


def test_past_the_exact_solutions_reach_its_column_is_empty():
    make(model=MODEL | {"lattice": "2x10"})
    [row] = rows()
    assert row["density_exact"] == ""
    assert float(row["phase"]) > 0


def test_the_records_load_again_and_the_export_matches_the_table():
    plan = make(model=MODEL | {"mu": [0.1, 0.3]}, methods={"plain": {}, "twin": {}})
    assert load_config("results/run/config.yaml").resolved() == plan.config.resolved()
    assert json.loads(Path("results/run/provenance.json").read_text())["versions"]["numpy"] == np.__version__
    [path] = export_pyerrors("results/run")
    exported = load_json_dict(str(path), verbose=False)["rows"]
    assert [row["density"].value for row in exported] == pytest.approx([float(row["density"]) for row in rows()])
    low, high, twin, _ = (row["density"] for row in exported)
    apart, alike = high - low, twin - low
    apart.gamma_method()
    alike.gamma_method()
    assert apart.dvalue == pytest.approx(np.hypot(*(float(row["density_err"]) for row in rows()[:2])))
    assert alike.dvalue == 0


def test_a_truncated_input_is_named():
    [ensemble] = make().of_stage("ensemble")
    ensemble.path.write_bytes(ensemble.path.read_bytes()[:5000])
    with pytest.raises(StoreError, match=f"{ensemble.path.name} is truncated"):
        make(methods={"other": {"estimator": "noisy"}})


def test_checkpoints_survive_a_failure_but_not_an_edit():
    def left_behind(code):
        with pytest.raises(KeyboardInterrupt), checkpoints_of(Recipe("a", "b", {}, Sources((), code))) as checkpoints:
            found = list(Path().rglob("piece.h5"))
            store.write(checkpoints.folder / "piece.h5", store.Header({}, 0))
            raise KeyboardInterrupt
        return len(found)

    assert [left_behind(code) for code in ("old", "old", "new")] == [0, 1, 0]

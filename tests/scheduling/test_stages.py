"""The stages, run in this process in the plan's order."""

import csv
import gzip
import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from pyerrors.input.json import load_json_dict

from signsub import ConfigError, Thirring, load, simulate
from signsub.blocks import WALKERS
from signsub.cache import store
from signsub.cache.checkpoints import Work
from signsub.config.loading import load_config
from signsub.errors import StoreError
from signsub.exact import partition, spectrum
from signsub.finished.export import export_pyerrors
from signsub.sampling.stream import Stream
from signsub.scheduling import runs
from signsub.scheduling.runner import execute
from tests.runs import GATED, MODEL, make, plan_of

TABLE = Path("results/run/tables/s.csv")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sampled(monkeypatch):
    """The index of each block that is sampled."""
    indices, block = [], Stream.measured_block

    def counting(self, index, last):
        if self.thermalisation:  # the process's warm-up has none
            indices.append(index)
        return block(self, index, last)

    monkeypatch.setattr(Stream, "measured_block", counting)
    return indices


def rows(path=TABLE):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_more_samples_extend_the_chains_and_give_what_a_fresh_run_gives(sampled, tmp_path_factory, monkeypatch):
    make(samples=4000)
    sampled.clear()
    make(samples=8000)
    assert sampled == [2, 3, 2, 3]
    extended = TABLE.read_bytes()
    monkeypatch.chdir(tmp_path_factory.mktemp("fresh"))
    make(samples=8000)
    assert TABLE.read_bytes() == extended


@pytest.mark.slow
def test_an_extended_chain_keeps_the_tuning_of_its_own_stream(sampled, tmp_path_factory, monkeypatch):
    model = {"kind": "phi4", "lattice": "3x3", "coupling": 20}
    make(model=model, samples=2048, thermalisation=2)
    sampled.clear()
    make(model=model, samples=4096, thermalisation=2)
    assert sampled == [1, 1]
    extended = TABLE.read_bytes()
    monkeypatch.chdir(tmp_path_factory.mktemp("fresh"))
    make(model=model, samples=4096, thermalisation=2)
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


@pytest.mark.slow
def test_no_measured_chain_repeats_another_or_the_pool():
    plan = make(methods={"gated": {"subtraction": GATED}})
    files = [store.read(plan.of_stage(stage)[0].path)[1] for stage in ("pool", "ensemble")]
    chains = [array for arrays in files for name, array in arrays.items() if name.endswith("angles")]
    samples = np.concatenate([chain[0] for chain in chains])
    assert len(np.unique(samples, axis=0)) == 3 * WALKERS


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
    assert float(row["condensate_exact"]) == pytest.approx(partition.thirring(16, 2, 0.5, 1.0, 0.0).condensate)
    assert float(row["fermion_mass_exact"]) == pytest.approx(spectrum.gaps(2, 0.5, 1.0)[0])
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


def test_checkpoints_survive_a_failure_and_a_retry_but_not_an_edit_or_a_forced_run():
    def left_behind(code, forced_by):
        with pytest.raises(KeyboardInterrupt), Work("a", code, print, forced_by).checkpoints() as checkpoints:
            found = checkpoints.saved()
            store.write(checkpoints.folder / "0-1.h5", store.Header({}, 0))
            raise KeyboardInterrupt
        return len(found)

    attempts = [("old", None), ("old", None), ("new", None), ("new", "run"), ("new", "run"), ("new", None)]
    assert [left_behind(*attempt) for attempt in attempts] == [0, 1, 0, 0, 1, 1]
    assert left_behind("old", None) == 1  # another folder that shares the cache may still have the old code


@pytest.fixture
def force(monkeypatch):
    monkeypatch.setenv("SIGNSUB_FORCED", "[null, []]")
    monkeypatch.setattr(runs, "_forced", set())
    return runs.announce_forced


@pytest.mark.parametrize(
    ("word", "blocks"),
    [("ensemble", [0, 1, 0, 1]), ("module_ensemble", [0, 1, 0, 1]), ("module_figure_my_ensemble", [1, 1])],
)
def test_only_a_forced_job_ignores_a_shorter_ensemble(sampled, force, word, blocks):
    force(make({"studies": {"my_ensemble": {"model": MODEL, "samples": 2000}}}), [word])
    sampled.clear()
    make(samples=4000)
    assert sampled == blocks


def test_a_forced_analysis_solves_the_model_again(force):
    plan = make()
    [analysis] = plan.of_stage("analysis")
    [path] = analysis.exact.glob("*.h5")
    store.write(path, store.read_header(path).noting(density=7.0))
    force(plan, ["analysis"])
    analysis.path.unlink()
    execute(analysis)
    assert store.read_header(analysis.path).notes["columns"]["density_exact"] == float(rows()[0]["density_exact"])


def test_a_figure_is_current_only_with_the_very_table_that_it_shows():
    [figure] = make().of_stage("figure")
    execute(figure)
    assert figure.is_done()
    [figure] = plan_of(samples=3000).of_stage("figure")
    execute(figure)  # by hand, from the table that is now out of date
    assert not figure.is_done()
    make(samples=3000)
    assert not figure.is_done()


def test_a_finished_job_that_is_run_by_hand_starts_afresh(sampled):
    [ensemble] = make().of_stage("ensemble")
    execute(ensemble)
    assert sampled == [0, 0, 0, 0]


def test_simulate_gives_the_row_of_the_workflow():
    method = {"contour": {"kind": "smile", "steps": 5}, "subtraction": GATED | {"warm_start": {"mu": 0.1}}}
    make(methods={"m": method}, samples=3000)
    row, found = load("results/run").row("s"), simulate(Thirring(nt=2, nx=2, mass=0.5, mu=0.3), **method, samples=3000)
    for column in ("phase", "phase_err", "density", "density_err", "condensate", "density_exact"):
        assert found[column] == pytest.approx(row[column], rel=1e-5)


@pytest.mark.parametrize("training", ["paper", "pool"])
@pytest.mark.slow
def test_a_trainings_curve_ends_at_the_phase_that_is_measured(training):
    network = {"kind": "mlp", "depth": 1, "care": 0.3, "training": training, "pool": 5000}
    make(model={"kind": "mechanics", "nt": 2, "mu": 1.0}, methods={"bare": {}, "m": {"subtraction": network}})
    bare, row = load("results/run").rows("s")
    end = row.curves["subtraction"].iloc[-1]
    error = np.hypot(end["phase_err"], row["phase_err"])
    assert abs(end["phase"] - row["phase"]) < 4 * error < row["phase"] - bare["phase"]


PATCHY = """
import torch
from signsub import Model

class Patchy(Model):
    mu: float

    def action(self, z):
        s = -torch.cos(z - 1j * self.mu).sum(dim=(1, 2, 3))
        return torch.where(torch.cos(z.real - {where}).sum(dim=(1, 2, 3)) > 0.9999, {value}, s)
"""


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (0, "torch.nan"),  # where chains start
        (2, "torch.nan"),  # where they are only proposed to go
        (2, "-torch.inf"),
        (0, "complex(0, torch.inf)"),
        (0, "torch.nan if self.mu != 0.3 else s"),  # in the density alone
    ],
)
def test_an_action_that_is_not_finite_somewhere_is_named(where, value):
    Path("patchy.py").write_text(PATCHY.format(where=where, value=value))
    make(model={"kind": "patchy.py:Patchy", "mu": 0.3})
    row = load("results/run").row("s")
    assert (row["status"], np.isnan(row["phase"])) == ("nan_or_infinite", True)
    assert "is NaN or infinite" in row.failure
    exec(PATCHY.format(where=where, value=value), names := {"__name__": __name__})
    with pytest.raises(ConfigError, match="NaN or infinite"):
        simulate(names["Patchy"](mu=0.3), samples=4000)


def test_the_condensate_at_large_mu_and_the_density_at_zero_agree_with_the_exact_values():
    smile = {"smile": {"contour": {"kind": "smile", "steps": 100}}}
    make(model={"kind": "thirring", "lattice": "4x4", "mu": [0, 20]}, methods=smile, samples=2048)
    for row in load("results/run").rows("s"):
        for name in ("density", "condensate"):
            assert abs(row[name] - row[f"{name}_exact"]) < 4 * row[f"{name}_err"] < 0.2


def test_a_tiny_phase_from_z_has_an_error_and_a_tinier_one_is_empty():
    model = {"kind": "thirring", "lattice": "4x4", "g2": [0.05, 0.1], "mu": 1.5}
    figure = {"x": "g2", "y": "phase_from_z", "log": ["phase_from_z"]}
    execute(*make(model=model, methods={"shift": {"contour": "shift"}}, figure=figure).of_stage("figure"))
    tinier, tiny = rows()
    assert tinier["phase_from_z"] == tinier["phase_from_z_err"] == ""
    assert 1e-3 < float(tiny["phase_from_z_err"]) / float(tiny["phase_from_z"]) < 0.2
    assert float(tiny["phase_from_z"]) < 1e-170


def test_a_user_without_a_name_can_run_and_no_file_names_user_host_or_date(monkeypatch):
    for variable in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.setenv(variable, "")
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    [analysis] = make().of_stage("analysis")
    [export] = export_pyerrors("results/run")
    for text in (zlib.decompress(store.read(analysis.path)[1]["observables"]), gzip.decompress(export.read_bytes())):
        assert set(json.loads(text)) - {"description"} == {"program", "version", "obsdata"}
    assert export.read_bytes()[3:8] == bytes(5)  # gzip's own name and date

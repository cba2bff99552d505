"""Rows on a user's ensemble: cross-fitting, errors, the test against the action, and `apply`."""

import pickle
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

import signsub
from signsub import Bose, Hubbard, Phi4, Thirring, simulate
from signsub.blocks import FOLDS
from signsub.finished.pruning import cached_files, judge
from signsub.scheduling import runs
from signsub.stored.folds import fitted_on, stretches, walkers_of
from tests.helpers import assert_agrees, sample, weight
from tests.models.test_link_action import Schwinger
from tests.runs import GATED, MODEL, make

EXAMPLES = Path(__file__).parents[2] / "examples"
PHI4 = Phi4(nt=8, nx=2, m2=-1, coupling=12)
SCHWINGER = Schwinger(nt=4, nx=4, mass=-0.2, mu=0, beta=2, flavours=2)
FERMIONS = Thirring(nt=4, nx=4, mu=0.2, flavours=2)


@cache
def ensemble(model, samples=1024, thinned=2):
    """Return independent chains end to end, in the model's shape."""
    stored = sample(weight(model), samples=samples * thinned)[::thinned]
    return stored.swapaxes(0, 1).reshape(-1, *model.shape)


def free_chain(count, memory, seed):
    """Return an autoregressive chain of a free field with m2 = 1 on one site, which signsub had no part in."""
    chain = np.random.default_rng(seed).normal(size=count)
    for step in range(1, count):
        chain[step] = memory * chain[step - 1] + np.sqrt(1 - memory**2) * chain[step]
    return chain[:, None]


@pytest.mark.parametrize("samples", [100, 1000, 1025, 77_777])
def test_no_fold_is_fitted_on_its_own_samples_or_their_neighbours(samples):
    edges = stretches(samples)
    for fold in range(FOLDS):
        start, stop = edges[[walkers_of(fold).start, walkers_of(fold).stop]]
        pool = fitted_on(fold, samples, most=20_000)
        assert len(set(pool)) == len(pool) >= min(0.7 * samples - 4, 20_000)
        assert 0 <= pool.min() <= pool.max() < samples
        assert not ((start - samples // 64 <= pool) & (pool < stop + samples // 64)).any()


def test_a_thousand_samples_are_of_use():
    samples = ensemble(PHI4)[:1000]
    plain = simulate(PHI4, ensemble=samples, measure=["correlator"])
    assert plain["samples"] == 1000
    assert plain["phi_squared"] == pytest.approx(np.square(samples.astype(float)).mean(), rel=1e-12)
    row = simulate(PHI4, subtraction="linear", ensemble=samples, measure=["correlator"])
    assert row["status"] == "ok"
    assert_agrees(row, "phi_squared", row["phi_squared_exact"], plain["phi_squared_err"] / 4)
    assert (row["correlator_err"] < plain["correlator_err"] / 20).all()
    assert (abs(row["correlator"] - row["correlator_exact"]) < 4 * row["correlator_err"]).all()


def test_errors_allow_for_the_order_of_the_chain():
    chain = free_chain(8000, 0.9, seed=0)
    row = simulate(Phi4(nt=1, coupling=0), ensemble=chain)
    tau = (1 + 0.9**2) / (1 - 0.9**2) / 2  # of φ²
    assert row["phi_squared_err"] == pytest.approx(np.sqrt(2 * 2 * tau / 8000), rel=0.25)
    assert row["status"] == "ok"
    assert simulate(Phi4(nt=1, coupling=0), ensemble=free_chain(400, 0.97, seed=0))["status"] != "ok"


@pytest.mark.parametrize(
    ("sampled", "claimed", "words"),
    [
        (FERMIONS, replace(FERMIONS, g2=1.1), "g2 ≈ (0.9[5-9]|1|1.0[0-4])"),
        (SCHWINGER, replace(SCHWINGER, flavours=1), "flavours ≈ (1.[89]|2)"),
        (Phi4(nt=8, nx=8, m2=-2, coupling=24), Phi4(nt=8, nx=8, m2=-2, coupling=26.4), "coupling ≈ 2[34]"),
        (Hubbard(graph="2x2", u=4, beta=2, nt=16, mu=0.5), Hubbard(graph="2x2", u=4.4, beta=2, nt=16, mu=0.5), "u ≈"),
    ],
)
def test_a_wrong_action_is_caught_and_named(sampled, claimed, words, caplog):
    right = simulate(sampled, ensemble=ensemble(sampled))
    assert (right["status"], "warning" in right) == ("ok", False)
    wrong = simulate(claimed, ensemble=ensemble(sampled))
    assert wrong["status"] == "mismatch"
    assert wrong["action_check"] > 4 > right["action_check"]
    assert wrong["warning"] in caplog.text
    assert re.search(words, wrong["warning"].partition("The usual")[0])


def test_swapped_axes_and_a_wrong_normalisation_are_caught():
    swapped = ensemble(FERMIONS).swapaxes(2, 3)
    assert "better with the axes t and x swapped." in simulate(FERMIONS, ensemble=swapped)["warning"]
    assert "their components too" in simulate(FERMIONS, ensemble=swapped[:, ::-1])["warning"]
    assert simulate(FERMIONS, ensemble={"file": swapped, "axes": ["sample", "component", "x", "t"]})["status"] == "ok"
    for model, factor in ((PHI4, 100), (Phi4(nt=4, nx=4, m2=1, coupling=2), 5)):
        assert "far from its typical ones" in simulate(model, ensemble=factor * ensemble(model))["warning"]


@pytest.mark.slow
def test_right_samples_raise_no_alarm_and_give_pulls_of_width_one():
    model = Phi4(nt=1, coupling=0)
    rows = [simulate(model, ensemble=free_chain(1000, 0.6, seed)) for seed in range(100)]
    pulls = [(row["phi_squared"] - 1) / row["phi_squared_err"] for row in rows]
    assert {row["status"] for row in rows} == {"ok"}
    assert np.std(pulls) == pytest.approx(1, abs=0.21)


def test_a_row_of_simulate_can_be_applied_and_is_still_a_dict():
    model = Bose(nt=4, mu=0.5)
    row = simulate(model, subtraction={"kind": "linear", "pool": 2048}, samples=1024, thermalisation=10)
    series = row.apply(ensemble(model))
    assert series["density"].shape == series["weight"].shape == (1024,)
    density = series["density"].mean() / series["weight"].mean()
    assert density == pytest.approx(row["density_exact"], abs=5 * row["density_err"])
    assert row["density_err"] < simulate(model, samples=1024, thermalisation=10)["density_err"] / 5
    assert type(pickle.loads(pickle.dumps(row))) is dict
    assert yaml.safe_load(yaml.safe_dump(row))["phase"] == row["phase"]


@pytest.mark.parametrize(
    "method",
    [
        {"contour": {"kind": "smile", "steps": 3}, "subtraction": GATED},
        {"contour": "shift", "subtraction": {"kind": "scaled", "coefficient": 0.02}},
        {"contour": {"kind": f"{EXAMPLES}/contour/bump.py:Bump", "steps": 2}},
    ],
)
def test_a_loaded_row_applied_to_its_own_samples_gives_its_series(tmp_path, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    make(methods={"m": method}, observables=[f"{EXAMPLES}/observable/polyakov.py:PolyakovLoop"])
    row = signsub.load("results/run").row("s")
    applied = row.apply(row.samples[:50])
    for name in ("weight", "density", "polyakov_loop"):
        assert applied[name] == pytest.approx(row.series[name][:50], rel=1e-4, abs=1e-6)


def test_on_two_values_it_is_the_given_configuration_that_is_measured():
    class Spins(signsub.Observable):
        axes = ("t", "x")

        def value(self, z):
            return z[:, 0].cos()

    model = Hubbard(graph="2x2", u=4, beta=1, nt=4, mu=-1)
    spins = np.random.default_rng(0).choice([-1, 1], (8, 4, 4))
    series = simulate(model, observables=[Spins], samples=256, thermalisation=2).apply(spins)
    assert abs(series["weight"]) == pytest.approx(1)
    assert series["spins"] / series["weight"][:, None, None] == pytest.approx(spins)


def test_a_row_is_applied_only_with_the_code_that_it_ran(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = (EXAMPLES / "observable" / "polyakov.py").read_text()
    for folder, text in (("a", code.replace("1j *", "2j *")), ("b", code)):
        Path(folder).mkdir()
        Path(folder, "mine.py").write_text(text)
    other = {"model": MODEL, "samples": 2000, "observables": ["a/mine.py:PolyakovLoop"]}
    make({"studies": {"other": other, "s": other | {"observables": ["b/mine.py:PolyakovLoop"]}}})
    row = signsub.load("results/run").row("s")
    assert row.apply(row.samples[:5])["polyakov_loop"] == pytest.approx(row.series["polyakov_loop"][:5], rel=1e-4)
    Path("b/mine.py").write_text(code.replace("1j *", "3j *"))
    with pytest.raises(signsub.StoreError, match="has changed since this row was computed"):
        row.apply(row.samples[:5])


def test_in_the_workflow_each_sample_is_measured_once_by_a_fit_that_never_saw_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = {"kind": "phi4", "lattice": "8x2", "m2": -1, "coupling": 12}
    samples = ensemble(PHI4, 2048)[:1030]

    def row_on(array):
        np.save("fields.npy", array)
        make(model=model, ensemble="fields.npy", samples=None, methods={"linear": {"subtraction": "linear"}})
        return signsub.load("results/run").row("s")

    row = row_on(samples)
    assert (row.samples == samples.reshape(1030, -1)).all()
    assert row.warning is None
    before = row.series["phi_squared"]
    applied = row.apply("fields.npy")["phi_squared"]
    assert applied.std() < before.std() < np.square(samples).mean((1, 2, 3)).std() / 4

    changed = samples.copy()
    changed[500] *= 1.5
    moved = row_on(changed).series["phi_squared"] != before
    start, stop = stretches(1030)[[8, 16]]
    assert np.flatnonzero(moved[start:stop]).tolist() == [500 - start]
    assert moved[:start].all()


def test_pruning_spares_an_ensemble_that_has_a_name_of_ours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [job] = make().of_stage("ensemble")
    axes = ["sample", "chain", "variable"]
    plan = make(ensemble={"file": str(job.path), "dataset": "stream0/angles", "axes": axes}, samples=None)
    runs.mark_started(runs.record(plan), plan.folder)
    unused = judge([path for files in cached_files().values() for path in files], []).unused
    assert any("measurement" in path.parts for path in unused)
    assert job.path not in unused

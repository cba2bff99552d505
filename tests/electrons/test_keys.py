"""`tp`, `dtau` and `filling`."""

from dataclasses import replace

import numpy as np
import pytest

from signsub import ConfigError, Hubbard, load, simulate
from signsub.config.loading import parse_config
from signsub.kinds import hubbard as kind
from signsub.scheduling.plan import Plan
from signsub.stages import filling
from signsub.stages.order import last_step
from signsub.training.filling import found
from tests.runs import make

BASE = {"graph": "2x2", "u": 4, "beta": 2}
USUAL = BASE | {"nt": 8, "mu": -1}


def plan_of(model, **study):
    return Plan(
        parse_config({"name": "n", "studies": {"s": {"model": {"kind": "hubbard"} | model, "samples": 1000} | study}})
    )


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (BASE | {"mu": 0}, "nt: this key is required, or dtau"),
        (BASE | {"nt": 8}, "mu: this key is required, or filling"),
        (USUAL | {"dtau": 0.5}, "give either nt or dtau"),
        (USUAL | {"filling": 1}, "give either mu or filling"),
        (BASE | {"mu": 0, "dtau": 0.3}, r"no whole number of time slices. Take beta = 2.1, or nt = 7"),
        (BASE | {"mu": 0, "dtau": 0.001}, "2000 time slices are over the limit"),
        (BASE | {"mu": 0, "dtau": 1}, "too coarse"),
        (BASE | {"mu": 0, "dtau": 0}, "dtau"),
        (BASE | {"nt": 8, "filling": 2}, "between 0 and 2"),
        (USUAL | {"graph": "triangle", "tp": 0.2}, "only a square lattice"),
        (USUAL | {"graph": "4x1", "tp": 0.2}, "only a square lattice"),
    ],
)
def test_a_config_and_the_class_refuse_alike(model, words):
    with pytest.raises(ConfigError, match=words):
        plan_of(model)
    with pytest.raises(ConfigError, match=words):
        Hubbard(**model)


def test_dtau_and_a_zero_tp_share_the_files_of_the_plain_spelling():
    rows = plan_of(BASE | {"beta": [1, 2], "dtau": 0.25, "mu": -1, "tp": 0}).rows["s"]
    assert [row.point.model["nt"] for row in rows] == [4, 8]
    assert rows[1].analysis == plan_of(USUAL).rows["s"][0].analysis
    assert Hubbard(**BASE, dtau=0.1, mu=0).nt == 20


@pytest.mark.slow
def test_a_warm_start_may_use_either_key_of_a_pair():
    gated = {"kind": "gated", "steps": 2, "pool": 1024, "warm_start": {"beta": 1, "nt": 3, "mu": 0.5}}
    model = BASE | {"dtau": 0.25, "filling": 0.8}
    [row] = plan_of(model, methods={"g": {"subtraction": gated}}).rows["s"]
    assert row.point.warm_start.model == {"kind": "hubbard"} | BASE | {"beta": 1, "nt": 3, "mu": 0.5}
    assert simulate(Hubbard(**model), subtraction=gated, samples=1024)["nt"] == 8


def test_a_subclass_keeps_its_own_meaning_of_the_new_names():
    diagonals = np.fliplr(np.eye(4))

    class OwnField(Hubbard):
        tp: float = -0.25
        dtau: float = 7.0
        filling: str = "half"

        def hopping(self):
            return super().hopping() + self.tp * diagonals

    class OwnMembers(Hubbard):
        tp = -0.25
        dtau = property(lambda self: self.beta / self.nt)

        def filling(self):
            return self.exact().density

        def hopping(self):
            return super().hopping() + self.tp * diagonals

    class NewDefault(Hubbard):
        tp: float = -0.25

    class NewDefaultAndPotential(NewDefault):
        def hopping(self):
            return super().hopping() + np.zeros((4, 4))

    expected = Hubbard(**USUAL, tp=-0.25).exact().density
    for cls in (OwnField, OwnMembers, NewDefault, NewDefaultAndPotential):
        assert simulate(cls(**USUAL), samples=1024)["density_exact"] == pytest.approx(expected)
    assert OwnMembers(**USUAL).filling() == pytest.approx(expected)
    assert Hubbard(**USUAL).exact().density != pytest.approx(expected)


def test_a_tp_that_a_subclass_would_ignore_is_refused():
    class Deaf(Hubbard):
        def hopping(self):
            return np.ones((4, 4))

    with pytest.raises(ConfigError, match="takes no notice of tp"):
        Deaf(**USUAL, tp=0.3).exact()


def test_on_a_small_graph_mu_is_exact():
    model = Hubbard(**BASE, nt=8, filling=0.875)
    row = simulate(model, samples=1024)
    assert replace(model, filling=None, mu=row["mu"]).exact().density == pytest.approx(0.875, abs=1e-6)
    assert row["density_exact"] == pytest.approx(0.875, abs=1e-6)
    assert simulate(replace(model, filling=1), samples=1024)["mu"] == 0
    with pytest.raises(ConfigError, match="filling in place of mu"):
        model.exact()


@pytest.mark.slow
@pytest.mark.parametrize("wanted", [0.05, 0.7, 1.3])
def test_the_search_finds_mu_as_well_as_it_claims_and_better_than_a_row_can_tell(wanted, monkeypatch):
    model = Hubbard(graph="tetrahedron", u=4, beta=2, nt=8, filling=wanted)
    monkeypatch.setattr(kind.Hubbard, "most_solved_sites", 0)
    rows = [simulate(model, samples=4096, streams=1, seed=seed, thermalisation=30) for seed in range(24)]
    monkeypatch.undo()
    misses = np.array([replace(model, filling=None, mu=row["mu"]).exact().density - wanted for row in rows])
    assert 0.6 < np.sqrt(np.mean((misses / [row["filling_search_err"] for row in rows]) ** 2)) < 1.5
    assert np.sqrt(np.mean((misses / [row["density_err"] for row in rows]) ** 2)) < 0.85


def test_the_search_resumes_at_any_step():
    model = Hubbard(graph="4x2", u=4, beta=1, nt=4, filling=0.8)
    [job] = plan_of({"graph": "4x2", "u": 4, "beta": 1, "nt": 4, "filling": 0.8}, thermalisation=5).of_stage("filling")
    unbroken, resumed = (filling.find_mu(job.step, model) for _ in range(2))
    while unbroken.done < unbroken.steps:
        unbroken.step()
        resumed.step()
        state, resumed = resumed.state(), filling.find_mu(job.step, model)
        resumed.restore(state)
    assert resumed.weights() == unbroken.weights()
    assert unbroken.weights()["density_err"] > 0


def test_an_exact_mu_lets_more_samples_extend_the_chains():
    short, long = (plan_of(BASE | {"nt": 8, "filling": 0.8}, samples=samples) for samples in (1000, 9000))
    assert short.of_stage("ensemble")[0].step.key == long.of_stage("ensemble")[0].step.key


def test_half_filling_is_found_at_once():
    row = simulate(Hubbard(graph="4x2", u=4, beta=1, nt=4, filling=1), samples=1024)
    assert (row["mu"], row["status"]) == (0, "ok")


def test_a_row_that_misses_its_filling_says_so(monkeypatch, caplog):
    monkeypatch.setattr(filling.ExactFilling, "weights", lambda search: found(search.mu + 0.3, search.filling, 0))
    assert simulate(Hubbard(**BASE, nt=8, filling=0.8), samples=4096)["status"] == "unconverged"
    assert "misses the filling 0.8" in caplog.text


def test_all_methods_share_one_search_whose_seed_no_row_has():
    methods = {"plain": {}, "longer": {"samples": 5000}, "linear": {"subtraction": "linear"}}
    plan = plan_of(BASE | {"graph": "4x2", "nt": 8, "filling": 0.8}, methods=methods, figure={"x": "mu"})
    [search] = plan.of_stage("filling")
    assert search.step.parameters["sweeps"] == 15_000
    assert [job.step.seed for job in plan.jobs.values() if hasattr(job, "step")].count(search.step.seed) == 1
    assert all(last_step(row.point).after["filling"].key == search.step.key for row in plan.rows["s"])


@pytest.mark.slow
def test_a_stored_row_gives_its_mu_and_applies_at_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(model={"kind": "hubbard", "graph": "4x2", "u": 4, "beta": 1, "dtau": 0.25, "filling": 0.8}, samples=4096)
    run = load("results/run")
    row = run.row("s", filling=0.8, dtau=0.25)
    assert (row["status"], row["nt"]) == ("ok", 4)
    assert run.tables["costs"]["mu"].item() == row["mu"] < 0
    assert run.tables["costs"]["filling_seconds"].item() > 0
    fields = row.samples.reshape(-1, 1, 4, 8)
    at_mu = simulate(Hubbard(graph="4x2", u=4, beta=1, nt=4, mu=row["mu"]), samples=1024)
    assert row.apply(fields)["density"] == pytest.approx(at_mu.apply(fields)["density"])


@pytest.mark.slow
def test_the_table_of_a_subclass_gives_the_nt_of_its_dtau(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text("import signsub\n\n\nclass Own(signsub.Hubbard):\n    pass\n")
    make(model={"kind": "own.py:Own", "graph": "0-1", "u": 4, "beta": [1, 2], "dtau": 0.25, "mu": 0.5}, samples=1000)
    assert [row["nt"] for row in load("results/run").rows("s")] == [4, 8]

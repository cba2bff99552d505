import errno
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pyerrors.input.json import load_json_dict

from signsub import ConfigError, StoreError, Thirring, load
from signsub.cache import store
from signsub.cli import main
from signsub.config.loading import load_config
from signsub.files import read_failure
from signsub.finished.matching import matching_rows
from signsub.measurement.per_sample import measure
from signsub.plots.study import study_figure
from signsub.publish.comparison import compare
from signsub.scheduling.plan import Plan
from signsub.scheduling.runner import execute
from signsub.stages.build import subtraction_of, weight_of
from tests.cache.limits import open_files_limited_to
from tests.runs import GATED, MODEL, make

pytestmark = pytest.mark.usefixtures("released")
LABELS = ["=1+1", "'+ gated"]


def run_again(name):
    """Run the released config with today's code, into results/NAME."""
    Path("config.yaml").write_text(Path("config.yaml").read_text().replace("name: old", f"name: {name}"))
    for job in Plan(load_config("config.yaml")).jobs.values():
        if job.stage not in ("figure", "curves"):
            execute(job)


@pytest.mark.parametrize("name", ["old", "new"])
def test_a_row_opens_whole_and_its_parts_fit_together(name):
    run_again("new")
    run = load(f"results/{name}")
    assert {table: len(rows) for table, rows in run.tables.items()} == {"s": 2, "s.bins": 82, "costs": 2, "claims": 0}
    assert run.tables["s"]["method"].tolist() == run.tables["costs"]["method"].tolist() == LABELS
    for row in run.rows("s"):
        assert row.samples.shape == (row["samples"], 8)
        assert row.series["density"].mean() / row.series["weight"].mean() == pytest.approx(row["density"])
        assert row.observables["density"].value == pytest.approx(row["density"])
        assert row.observables["density"].dvalue == pytest.approx(row["density_err"], rel=0.3)
    plain, gated = run.row("s", 0), run.row("s", method=LABELS[1], lattice="2x2")
    assert plain.weights == plain.curves == {}
    assert {part: curve["step"].iloc[-1] for part, curve in gated.curves.items()} == (
        {"contour": 5, "subtraction": 10} if name == "new" else {}
    )
    point = Plan(load_config("config.yaml")).rows["s"][1].point
    bare = weight_of(point, Thirring(nt=2, nx=2, mass=0.5, mu=0.3), gated.weights["contour"])
    again = measure(bare, subtraction_of(point, bare, gated.weights["subtraction"]), gated.samples[None])
    np.testing.assert_allclose(again["weight"][0], gated.series["weight"], atol=1e-5)


def test_a_released_row_finds_its_own_files_among_those_of_other_code():
    before = load("results/old").row("s", 1).samples
    [folder] = Path("results/cache/ensemble").glob("*/smile-*")
    for code in ("00000000", "ffffffff"):
        [path] = shutil.copytree(folder, folder.with_name(folder.name[:-8] + code)).iterdir()
        with h5py.File(path, "r+") as file:
            file["stream0/angles"][...] = 0
            file["seconds/0"][...] += 1e-4
    np.testing.assert_array_equal(load("results/old").row("s", 1).samples, before)


def test_a_released_row_is_never_given_the_samples_of_new_code():
    shutil.rmtree("results/cache/ensemble")
    run_again("new")
    with pytest.raises(StoreError, match="ensemble of this row was deleted"):
        _ = load("results/old").row("s", 0).samples


def test_old_and_new_tables_show_the_same_labels_and_agree():
    run_again("new")
    assert "\n'=1+1," in Path("results/new/tables/s.csv").read_text()
    assert compare("results/new", "results/old").agrees
    for name in ("old", "new"):
        assert {text.get_text() for text in study_figure(f"results/{name}", "s").legends[0].get_texts()} >= set(LABELS)


def test_a_released_run_exports(capsys):
    assert main(["export", "results/old"]) == 0
    rows = load_json_dict(capsys.readouterr().out.strip(), verbose=False)["rows"]
    assert [row["phase"].value for row in rows] == pytest.approx(load("results/old").tables["s"]["phase"].tolist())


def test_a_run_opens_under_another_name_and_from_elsewhere(tmp_path, monkeypatch):
    make(methods={"gated": {"subtraction": GATED}})
    shutil.copytree("results/run", "results/kept/first")
    monkeypatch.chdir(tmp_path / "results" / "kept" / "first")
    assert len(load(".").row("s").samples) == 2000


def test_what_cannot_be_given_is_explained():
    plan = make(model=MODEL | {"mu": [0.1, 0.3]})
    shutil.rmtree("results/cache/ensemble")
    run = load("results/run")
    assert len(run.row("s", mu=0.1).series["weight"]) == 2000
    with pytest.raises(StoreError, match=f"{plan.of_stage('ensemble')[0].outputs[0]} is missing.*as a target"):
        _ = run.row("s", mu=0.1).samples
    for study, columns, message in [("t", {}, "only: s"), ("s", {}, "2 rows"), ("s", {"nu": 1}, "no column 'nu'")]:
        with pytest.raises(ConfigError, match=message):
            run.row(study, **columns)
    (table := Path("results/run/tables/s.csv")).write_text(table.read_text().replace(",0.1,", ",0.2,"))
    with pytest.raises(StoreError, match="the table was edited"):
        _ = load("results/run").row("s", 0).series


def test_a_table_that_provenance_does_not_describe_still_finds_its_own_data():
    make(model=MODEL | {"mu": 0, "g2": 3})
    earlier = Path("results/run/provenance.json").read_text()
    make(model=MODEL | {"mu": 0, "g2": 0.5})  # the phase is 1 in both
    Path("results/run/provenance.json").write_text(earlier)
    shutil.move("results/run", "results/copy")
    Path("results/old/provenance.json").unlink()
    main(["cache", "--prune", "--yes"])
    for row in (load("results/copy").row("s"), *load("results/old").rows("s")):
        assert row.series["condensate"].mean() / row.series["weight"].mean() == pytest.approx(row["condensate"])


@pytest.mark.slow
def test_rows_open_whatever_columns_their_axes_bring():
    Path("own.py").write_text(
        "import signsub\nclass Own(signsub.Model):\n    flag: bool\n    word: str\n"
        "    def action(self, z):\n        return -z.cos().sum((1, 2, 3))\n"
    )
    network = {"kind": "mlp", "depth": 0, "care": 0.01, "training": ["paper", "pool"], "pool": 200}
    make(model={"kind": "own.py:Own", "flag": True, "word": "-x"}, methods={"m": {"subtraction": network}})
    assert [len(row.samples) for row in load("results/run").rows("s")] == [2000, 2000]


@pytest.mark.slow
@pytest.mark.parametrize("samples_per_job", [1000, 10**6], ids=["a file for each stream", "one file"])
def test_more_streams_than_files_may_be_open_run_load_and_export(samples_per_job):
    def run(streams):
        toy = {"kind": "toy", "epsilon": 0.5}
        make({"samples_per_job": samples_per_job}, model=toy, streams=streams, thermalisation=1)
        assert main(["export", "results/run"]) == 0
        return load("results/run").row("s")

    run(streams=1)  # loads the libraries
    with open_files_limited_to(12):
        row = run(streams=20)
        assert len(row.samples) == 2000
        assert row.series["weight"].mean() / row.series["modulus"].mean() == pytest.approx(row["phase"])


def test_an_ensemble_that_is_open_in_h5py_is_loaded():
    [path] = Path("results/cache/ensemble").glob("*/smile-*/*.h5")
    with h5py.File(path) as file:
        np.testing.assert_array_equal(load("results/old").row("s", 1).samples[0], file["stream0/angles"][0, 0])


def test_a_users_own_table_is_no_study():
    Path("results/old/tables/my_fit.csv").write_text("slope,error\n1,2\n")
    assert "my_fit" not in load("results/old").tables
    assert main(["export", "results/old"]) == 0


def test_an_analysis_that_cannot_be_read_just_now_is_not_taken_for_deleted(monkeypatch):
    def fail(path):
        raise read_failure(path, OSError(errno.EIO, ""))

    Path("results/old/provenance.json").unlink()
    monkeypatch.setattr(store, "read_header", fail)
    with pytest.raises(StoreError, match=os.strerror(errno.EIO)):
        load("results/old").row("s", 0)


def test_a_row_is_found_by_its_graph_as_a_config_spells_it():
    table = pd.read_csv("results/old/tables/s.csv").assign(graph=["0-1 1-2", "2x2"], nx=None)
    table.to_csv("results/old/tables/s.csv", index=False)
    run = load("results/old")
    assert run.row("s", graph="0-1, 1-2")["method"] == LABELS[0]
    assert run.row("s", lattice="2 × 2")["method"] == LABELS[1]


SPELLED = pd.DataFrame(
    {
        "method": ["7", "Plain"],
        "lattice": ["6x4", "2x2x2"],
        "graph": ["0-1 1-2", "triangle"],
        "mu": [0.3, -0.5],
        "samples": [100000, 2000],
        "subtraction": ["heavy_dense", "none"],
        "coefficients": ["0.5 -1.0", "0.5"],
        "flag": [True, False],
        "depth": [None, 2],
    }
)


@pytest.mark.parametrize(
    ("column", "first", "second", "neither"),
    [
        ("method", 7, " Plain", "plain"),
        ("lattice", "6 × 4", "2X2X2", "4x6"),
        ("lattice", (6, 4), np.array([2, 2, 2]), [2, 2]),
        ("graph", "0 - 1, 1–2", "Triangle", "0-1"),
        ("graph", [[0, 1], [1, 2]], "triangle", np.array([[0, 1]])),
        ("graph", np.array([[0, 1], [1, 2]]), "triangle", ((0, 2), (1, 2))),
        ("graph", {"bonds": "0-1,1-2"}, {"name": "triangle", "bonds": "0-1 1-2 2-0"}, "no graph"),
        ("mu", np.float32(0.3), "−0.5", 0.31),
        ("mu", 0.1 + 0.2, np.array(-0.5), [0.3, -0.5]),
        ("samples", "1e5", "2_000", np.int64(3)),
        ("subtraction", "Heavy-Dense", None, "heavy"),
        ("coefficients", (0.5, -1), [0.5], [-1, 0.5]),
        ("coefficients", np.array([0.5, -1]), 0.5, []),
        ("flag", "true", np.False_, "maybe"),
        ("depth", None, "2", 0),
    ],
)
def test_a_value_finds_its_row_in_any_spelling(column, first, second, neither):
    assert [matching_rows(SPELLED, {column: value}) for value in (first, second, neither)] == [[0], [1], []]

"""Lists in a config: axes, a class's tuples, a graph's bonds, and values that are meant to be paired."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from signsub import ConfigError, graphs, load
from signsub.cli.launch import checked_plan
from signsub.config.grid import expand
from signsub.config.loading import load_config, parse_config
from signsub.scheduling.captions import caption_of
from signsub.scheduling.plan import Plan
from signsub.stages.build import build_model, build_weight
from tests.runs import make, plan_of

CLASSES = """
from __future__ import annotations

from typing import Optional

import numpy as np
import torch

import signsub

Row = tuple[float, ...]

class Potentials(signsub.Hubbard):
    eps: tuple[float, ...] = (0.0, 0.0, 0.0)

    def hopping(self):
        return super().hopping() - np.diag(self.eps)

class Many(Potentials):
    rows: tuple[tuple[int, ...], ...] = ()
    maybe: Optional[list[float]] = None
    alias: Row = (1.0,)
    either: float | tuple[float, ...] = 0.0
    array: np.ndarray | None = None

class Ring(signsub.Model):
    graph: tuple[tuple[int, int], ...]

class Bump(torch.nn.Module):
    def __init__(self, heights=(0.0, 0.0)):
        super().__init__()
        self.heights = torch.nn.Parameter(torch.tensor(heights, dtype=torch.float64))

    def forward(self, x):
        return self.heights[0] + self.heights[1] * x.cos()
"""
POINT = "u: 4, beta: 2, nt: 8, mu: 0.5"
KINDS = ["hubbard", '"own.py:Potentials"']
NAMED = "{name: Hexe, bonds: [[0, 1], [1, 2], [2, 0]]}"


@pytest.fixture(autouse=True)
def classes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(CLASSES)


def written(model, method="{}"):
    path = Path("config.yaml")
    path.write_text(f"name: run\nstudies:\n  s:\n    model: {model}\n    methods: {{m: {method}}}\n    samples: 100\n")
    return path


def points(model, method="{}"):
    """Return a study's points, having seen that the config that a run stores gives the same."""
    config = load_config(written(model, method))
    Path("again.yaml").write_text(config.as_yaml())
    assert repr(expand(load_config("again.yaml"))) == repr(expand(config))
    return expand(config)["s"]


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("eps", "[0.5, -0.5, 0]", [(0.5, -0.5, 0.0)]),
        ("eps", "[[0.5, -0.5, 0]]", [(0.5, -0.5, 0.0)]),
        ("eps", "[[1, 1, 0], [0, 0, 0]]", [(1.0, 1.0, 0.0), (0.0, 0.0, 0.0)]),
        ("rows", "[[0, 1], [2]]", [((0, 1), (2,))]),
        ("rows", "[[[0, 1]], []]", [((0, 1),), ()]),
        ("maybe", "[1, 2]", [[1.0, 2.0]]),
        ("alias", "[1, 2]", [(1.0, 2.0)]),
        ("either", "[1, 2]", [1, 2]),
        ("either", "[[1, 2]]", [(1, 2)]),
        ("array", "[1, 2]", [np.array([1.0, 2.0])]),
    ],
)
def test_a_list_is_one_value_where_the_class_takes_one(key, given, expected):
    found = points(f'{{kind: "own.py:Many", graph: triangle, {POINT}, {key}: {given}}}')
    assert repr([getattr(build_model(point.model), key) for point in found]) == repr(expected)


def test_a_list_is_text_in_the_table():
    [point] = points(f'{{kind: "own.py:Many", graph: triangle, {POINT}, eps: [0.5, -0.5, 0], rows: [[0, 1], [2]]}}')
    assert point.axes == {"eps": "0.5 -0.5 0", "rows": "(0 1) (2)"}


def test_a_contour_of_ones_own_takes_a_list():
    [point] = points("{kind: toy, epsilon: 1}", '{contour: {kind: "own.py:Bump", heights: [0.5, 0.25]}}')
    contour = build_weight(build_model(point.model), point.contour).contour
    assert [heights.tolist() for heights in contour.parameters()] == [[0.5, 0.25]]


def test_a_graph_that_is_not_the_hubbard_models_is_left_to_its_class():
    [point] = points('{kind: "own.py:Ring", graph: [[1, 1], [5, 2]]}')
    assert build_model(point.model).graph == ((1, 1), (5, 2))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("eps: 0.5", "eps of the model own.py:Many: must be a list, not 0.5"),
        ("array: [[[1], [1, 2]]]", "rows of one length"),
        ("eps: [a, b, c]", "eps of the model own.py:Many: must be of type float, not 'a'"),
        ("t: 1", "has no field 't'. The hopping is 1"),
    ],
)
def test_what_a_class_cannot_take_is_refused_before_any_job(entry, message):
    with pytest.raises(ConfigError, match=message):
        checked_plan(written(f'{{kind: "own.py:Many", graph: triangle, {POINT}, {entry}}}'))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "entry",
    [
        "graph: [[0, 1], [1, 2], [2, 0]]",
        "graph: [[0,1],[1,2],[2,0]]",
        "graph: {bonds: [0-1, 1-2, 2-0]}",
        "lattice: 0-1 1-2 2-0",
    ],
)
def test_other_spellings_of_a_graph(kind, entry):
    assert points(f"{{kind: {kind}, {entry}, {POINT}}}") == points(f"{{kind: {kind}, graph: 0-1 1-2 2-0, {POINT}}}")


@pytest.mark.parametrize("kind", KINDS)
def test_graphs_in_any_form_make_an_axis(kind):
    found = points(f"{{kind: {kind}, graph: [2x2, [[0, 1], [1, 2]], {NAMED}], {POINT}}}")
    assert [point.axes["graph"] for point in found] == ["2x2", "0-1 1-2", "Hexe"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_graphs_name_is_in_every_path_and_in_no_seed(kind):
    def jobs(graph):
        plan = Plan(load_config(written(f"{{kind: {kind}, graph: {graph}, {POINT}}}", "{subtraction: gated}")))
        return [job for job in plan.jobs.values() if hasattr(job, "step")]

    named = jobs(NAMED)
    assert [job.step.seed for job in named] == [job.step.seed for job in jobs("0-1 1-2 2-0")]
    paths = [*(job.outputs[0] for job in named), str(named[-1].exact)]
    assert all("graph~Hexe_" in path and "0-1-1-2" not in path for path in paths)


def test_a_graph_may_have_the_name_of_ours_that_it_is():
    [point] = points(f"{{kind: hubbard, graph: {NAMED.replace('Hexe', 'triangle')}, {POINT}}}")
    assert point.axes == {"graph": "triangle"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("graph: [0-1, 1-2, 2-0]", 'line 4: .*graph: a list is an axis.*write "0-1 1-2 2-0" without the brackets'),
        ("graph: [(0, 1), (1, 2)]", "no round brackets"),
        ("graph: [[1, 2], [2, 3]]", "number the sites from 0"),
        ("graph: [[0, 1], 2]", "cannot read '2'"),
        ("graph: [[0, 1, 1], [1, 0, 1], [1, 1, 0]]", "a bond is a pair of sites"),
        ("graph: {name: kagome}", "give the graph's `bonds`"),
        ("graph: {name: a, edges: 0-1}", "Did you mean 'bonds'"),
        ("graph: {name: 4x4, bonds: 0-1}", "graph.name: '4x4' already means a graph with other bonds"),
        ("graph: {name: 12, bonds: 0-1}", "would not read '12' as text"),
        ("graph: [{name: a, bonds: 0-1}, {name: a, bonds: triangle}]", "two different graphs have the name 'a'"),
        ("graph: 2x2, lattice: 2x2", "give either lattice or graph"),
        ("graph: 2x2, t: 1", "unknown key 't'. The hopping is 1"),
        ("graph: 2x2, t2: 0.3", "along the diagonals is `tp`"),
        ("graph: 2x2, dt: 0.1", "The time step is `dtau`"),
        ("graph: 2x2, mass: 1", "unknown key 'mass'. Choose from: graph, u, beta, nt, dtau, mu"),
        ("nx: 4", "Did you mean 'graph'"),
    ],
)
def test_a_mistake_in_a_hubbard_model_gets_its_true_cause(entry, message):
    with pytest.raises(ConfigError, match=message):
        points(f"{{kind: hubbard, {entry}, {POINT}}}")


@pytest.mark.parametrize(
    ("entry", "message"),
    [("u: [4, 2, 4], mu: 0", "listed twice. A list is an axis"), ("u: 4, mu: 0.5+1j", "mu: must be a real number")],
)
def test_a_value_that_the_model_has_no_use_for_is_explained(entry, message):
    with pytest.raises(ConfigError, match=message):
        points(f"{{kind: hubbard, graph: triangle, beta: 2, nt: 8, {entry}}}")


def refusal(**model):
    with pytest.raises(ConfigError) as caught:
        plan_of(model={"kind": "hubbard", "graph": "2x2", "u": 4, "mu": 0} | model)
    return str(caught.value)


@pytest.mark.parametrize("mu", [0, [0, 0.1, 0.2, 0.3]])
def test_lists_that_only_fit_side_by_side_get_an_example_that_works(mu):
    message = refusal(beta=[1, 2, 4, 8], nt=[10, 20, 40, 80], mu=mu)
    assert "here beta = 8 with nt = 10" in message
    example = message.rpartition("whole entries: ")[2].replace(", …]", "]")
    example = example.replace("kind: …", "kind: hubbard").replace("…", "graph: 2x2, u: 4, mu: 0")
    assert [point.axes for point in points(example)] == [{"beta": 1, "nt": 10}, {"beta": 2, "nt": 20}]


def test_a_subclass_is_shown_how_to_pair_too():
    model = '{kind: "own.py:Potentials", graph: triangle, u: 4, mu: 0, beta: [8, 1], nt: [10, 80]}'
    with pytest.raises(ConfigError, match=r"too coarse.*give a list of whole entries"):
        checked_plan(written(model))


def test_a_method_is_shown_how_to_pair_too():
    with pytest.raises(ConfigError, match=re.escape("{kind: …, coefficients: [1, 2], terms: 2, …}")):
        points("{kind: toy, epsilon: 1}", "{contour: {kind: smile, terms: [1, 2], coefficients: [[1], [1, 2]]}}")


def test_a_value_that_is_wrong_by_itself_gets_no_advice_on_pairs():
    assert "pair" not in refusal(beta=[1, -2], nt=[10, 20])


@pytest.mark.parametrize(("u", "beta"), [(4, 600), (4, 512), (4, 200), (0, 1024), (7, 1000), (1000, 40), (4, 8)])
def test_the_advice_on_the_time_step_can_be_followed(u, beta):
    advice = refusal(u=u, beta=beta, nt=4).partition("at most 1. ")[2]
    slices = re.findall(r"nt [≥=] (\d+)", advice)
    assert slices
    for nt in slices:
        for advised_beta in re.findall(r"beta [≤=] (\d+)", advice) or [beta]:
            plan_of(model={"kind": "hubbard", "graph": "2x2", "u": u, "mu": 0, "beta": advised_beta, "nt": nt})


@pytest.mark.parametrize("kind", KINDS)
def test_a_scan_reads_its_graph_once(kind, monkeypatch):
    read = []
    listed_bonds = graphs._listed_bonds
    monkeypatch.setattr(graphs, "_listed_bonds", lambda name: read.append(name) or listed_bonds(name))
    graphs.bonds_of.cache_clear()
    model = yaml.safe_load(f"{{kind: {kind}, graph: 0-2 2-1, {POINT}}}") | {"mu": [0, 0.1, 0.2]}
    plan = Plan(parse_config({"name": "run", "studies": {"s": {"model": model, "samples": 100}}}))
    for row in plan.rows["s"]:
        build_model(row.point.model).hopping()
    assert read == ["0-2 2-1"]


PAIRS = [[0, 1], [1, 2], [2, 0]]
RING = {"kind": "hubbard", "graph": {"name": "ring", "bonds": PAIRS}, "u": 4, "beta": 2, "nt": 8, "mu": 0.5}


@pytest.mark.slow
def test_a_named_graph_has_the_table_of_its_bonds_and_can_be_loaded():
    make(model=RING | {"graph": PAIRS}, samples=100)
    unnamed = load("results/run").tables["s"]
    make(model=RING, samples=100)
    run = load("results/run")
    pd.testing.assert_frame_equal(run.tables["s"], unnamed.assign(graph="ring"))
    assert run.row("s", graph="ring").samples.shape[1] == 3 * 8
    [model] = load_config("results/run/config.yaml").studies["s"].model.variants
    assert model.spec["graph"] == "0-1 1-2 2-0"


@pytest.mark.slow
def test_values_on_sites_reach_the_sampler_and_the_table():
    make(model=RING | {"kind": "own.py:Potentials", "eps": [[-1, 0.5, 2], [0, 0, 0]]}, samples=2048)
    tilted, flat = load("results/run").rows("s")
    assert (tilted["eps"], flat["eps"]) == ("-1 0.5 2", "0 0 0")
    assert abs(tilted["density_exact"] - flat["density_exact"]) > 10 * tilted["density_err"]
    assert abs(tilted["density_pull"]) < 4
    assert tilted.observables["density"].value == pytest.approx(tilted["density"])


def test_the_report_calls_a_graph_by_its_name():
    [figure] = plan_of(model=RING).of_stage("figure")
    assert "graph ring" in caption_of(figure)


@pytest.mark.parametrize("graph", [NAMED, PAIRS])
def test_a_warm_start_may_have_another_graph_and_other_lists(graph):
    method = f"{{subtraction: {{kind: gated, warm_start: {{graph: {graph}, eps: [1, 0, 0]}}}}}}"
    [point] = points(f'{{kind: "own.py:Potentials", graph: 2x2, eps: [1, 0, 0, 0], {POINT}}}', method)
    assert (point.warm_start.model["graph"], point.warm_start.model["eps"]) == ("0-1 1-2 2-0", [1, 0, 0])

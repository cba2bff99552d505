"""A user's figure is fit for their own paper."""

import math
from itertools import combinations
from types import SimpleNamespace

import pandas as pd
import pytest

from signsub.cache import store
from signsub.config.loading import load_config
from signsub.errors import ConfigError
from signsub.plots.labels import Labels
from signsub.plots.text import as_typed, wrapped
from signsub.plots.training import trainings_figure
from signsub.publish.latex import write_latex
from signsub.scheduling.plan import Plan
from tests.plots.reading import all_words, assert_all_words_fit, legend, points, y_labels
from tests.publish.made_up import bins, gauge_row, row, write

OWN_METHOD = {"method": r"my_net $\theta$ ü", "contour": "parts/bump.py:Bump", "subtraction": "field.py:Net"}
HUBBARD = {"model": "hubbard", "nx": math.nan, "mass": math.nan, "g2": math.nan, "u": 4, "beta": 2, "mu": -1.5}


def ring(sites):
    return " ".join(f"{site}-{(site + 1) % sites}" for site in range(sites))


def complex_rows():
    parts = {"plaquette_imag": 0.2, "plaquette_imag_err": 0.01, "plaquette_imag_exact": math.nan}
    return [gauge_row(theta=theta, beta_imag=0.5, **parts) for theta in (1, 2)]


@pytest.mark.parametrize("x", ["theta", "method", "model", "contour", "subtraction"])
def test_a_figure_has_the_users_words_and_no_file_names(drawn, tmp_path, x):
    rows = [gauge_row(method="plain"), gauge_row("gated"), gauge_row(method="paper", subtraction="mlp")]
    write(tmp_path, **{"s.bins": bins([0.1, 0.2], method=OWN_METHOD["method"])})
    words = all_words(drawn([*rows, gauge_row(**OWN_METHOD)], x=x, y="phase"))
    assert {"plain", "gated", "paper", OWN_METHOD["method"]} <= set(words.split(" | "))
    assert r"U1, 6×6, $\beta$ = 1, $\theta$ = 2" in words
    assert not [word for word in (".py", "your", "this work", "the paper") if word in words]


def test_training_curves_have_the_same_words(monkeypatch):
    curve = {"step": [1, 2], "phase": [0.5, 0.6], "phase_err": [0.1, 0.1]}
    monkeypatch.setattr(store, "read_header", lambda _: SimpleNamespace(notes={"curve": curve}))
    table = pd.DataFrame([gauge_row("gated", theta=theta) for theta in (1, 2)])
    labels = Labels(table, {"legend": {"gated": "our $f$"}})
    figure = trainings_figure(table, {"subtraction": {"a": 0, "b": 1}}, labels)
    assert legend(figure) == [r"our $f$, $\theta$ = 1", r"our $f$, $\theta$ = 2"]
    assert figure.get_suptitle().startswith("U1, ")


@pytest.mark.parametrize(
    ("name", "shown"),
    [("theta", r"$\theta$"), ("beta", r"$\beta$"), ("lambda_", r"$\lambda$"), ("Delta", r"$\Delta$"), ("t_2", "t_2")],
)
def test_a_greek_parameter_shows_as_its_letter(drawn, name, shown):
    assert drawn([gauge_row(**{name: value}) for value in (1, 2)], y="phase").axes[0].get_xlabel() == shown


def test_the_entry_gives_every_word(drawn):
    rows = [gauge_row(theta=theta, beta=beta) for theta in (1, 2) for beta in (1, 2)]
    labels = {"theta": r"angle $\vartheta$", "beta": "$1/g^2$", "plaquette": "P_1"}
    words = {"title": "$U(1)$", "labels": labels, "legend": {"none": "bare"}, "hide_parameters": True}
    figure = drawn(rows, x="theta", y=["plaquette", "plaquette_err"], **words)
    assert figure.get_suptitle() == "$U(1)$"
    assert figure.axes[0].get_xlabel() == r"angle $\vartheta$"
    assert y_labels(figure) == ["P_1", "error of P_1"]
    assert legend(figure) == ["bare, $1/g^2$ = 1", "bare, $1/g^2$ = 2"]


def config_with(tmp_path, figure):
    methods = "{plain: {}, net: {subtraction: gated}}"
    study = f"{{model: {{kind: thirring, lattice: 2x2, mu: 1}}, methods: {methods}, samples: 1000, figure: {figure}}}"
    (tmp_path / "config.yaml").write_text(f"name: n\nstudies: {{s: {study}}}")
    return load_config(tmp_path / "config.yaml")


@pytest.mark.slow
def test_the_words_of_a_config_reach_every_figure_of_a_run(tmp_path):
    plan = Plan(config_with(tmp_path, "{y: density_imag, labels: {mu: M}, legend: {net: N}, hide_parameters: true}"))
    study, efficiency = (job.arguments for job in plan.of_stage("figure"))
    [curves] = plan.of_stage("curves")
    wanted = {"y": ["density_imag"], "labels": {"mu": "M"}, "legend": {"net": "N"}, "hide_parameters": True}
    assert wanted.items() <= study["figure"].items()
    assert study["figure"] == efficiency["figures"]["s"] == curves.arguments["figure"]


def test_a_legend_for_no_method_is_refused(tmp_path):
    with pytest.raises(ConfigError, match=r"legend.*'nett' is no method.*Did you mean 'net'"):
        config_with(tmp_path, "{legend: {nett: N}}")


@pytest.mark.parametrize("broken", [r"$\nosuch$", "$x^$", "$$", "costs 5$", "$" + "{" * 90 + "}" * 89 + "$"])
def test_broken_mathematics_is_drawn_as_text_wherever_it_stands(drawn, broken):
    rows = [gauge_row(method=broken, theta=theta, beta=beta) for theta in (1, 2) for beta in (1, 2)]
    figure = drawn(rows, x="theta", y="phase", title=broken, labels={"theta": broken, "phase": broken})
    figure.draw_without_rendering()
    assert figure.axes[0].get_xlabel() == broken.replace("$", r"\$")


def test_lines_break_outside_mathematics_and_settings():
    text = as_typed(r"the angle $\theta + \pi / 2$ at $\beta$ = 1.5, and so on")
    assert wrapped(text, 12).split("\n") == ["the angle", r"$\theta + \pi / 2$ at", r"$\beta$ = 1.5, and", "so on"]


@pytest.mark.slow
@pytest.mark.parametrize("x", ["theta", "method"])
def test_long_words_stay_on_the_page(drawn, x):
    many = {f"coupling_{number}": 0.123456 for number in range(12)}
    rows = [gauge_row(method=name, theta=theta, **many) for name in ("word " * 40, "W" * 200) for theta in (1, 2)]
    assert_all_words_fit(drawn(rows, x=x, y="phase", title="A LONG TITLE " * 15, labels={"phase": "long " * 15}))


@pytest.mark.parametrize(
    ("graph", "shown"),
    [
        (ring(48), "graph of 48 sites and 48 bonds"),
        (", ".join(f"{a}-{b}" for a, b in combinations(range(10), 2)), "graph of 10 sites and 45 bonds"),
        ("hexagon", "hexagon"),
        ("4x4", "4×4"),
    ],
    ids=lambda text: text[:12],
)
def test_a_graph_is_named_or_described(drawn, graph, shown):
    figure = drawn([row(graph=graph, **HUBBARD)], x="mu")
    heading = figure.get_suptitle().replace("\n", " ")
    assert heading == rf"Hubbard model, {shown}, $N_t$ = 6, $\mu$ = −1.5, $u$ = 4, $\beta$ = 2"


def test_values_that_are_shortened_stay_apart(drawn):
    lists = ["[0.5, 0, 0, 0, 0, -1.0]", "[0.5, 0, 1, 0, 0, -1.0]"]
    figure = drawn([gauge_row(eps=eps, theta=theta) for eps in lists for theta in (1, 2)], x="theta", y="phase")
    assert legend(figure) == [f"none, eps = (0.5, 0, …, −1) ({number})" for number in (1, 2)]


def test_an_imaginary_part_stands_beside_the_real_one(drawn):
    figure = drawn(complex_rows(), observable_labels={"plaquette": "$P$"})
    assert y_labels(figure) == ["Re $P$", "Im $P$", r"average phase $\langle\sigma\rangle$"]
    assert points(figure.axes[1]) == [[[1, 0.2], [2, 0.2]]]
    assert r"$\beta$ = 1" in figure.get_suptitle()


def test_an_imaginary_part_can_be_asked_for_and_is_left_out_if_there_is_none(drawn):
    assert y_labels(drawn(complex_rows(), y="plaquette_imag")) == ["Im plaquette"]
    real_rows = [gauge_row(theta=theta) for theta in (1, 2)]
    assert y_labels(drawn(real_rows, y=["plaquette", "plaquette_imag"])) == ["plaquette"]


def test_a_latex_table_has_greek_letters_and_imaginary_parts(tmp_path):
    write_latex(write(tmp_path, s=complex_rows()))
    heading = (tmp_path / "latex/s.tex").read_text().splitlines()[3]
    assert heading == r"method & $\theta$ & $\langle\sigma\rangle$ & plaquette & plaquette\_imag \\"

import math
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from signsub.errors import ConfigError, StoreError
from signsub.plots.study import draw_study
from tests.plots.reading import assert_all_words_fit, legend, points
from tests.publish.made_up import bins, row, write

EMPTY = dict.fromkeys(["phase", "phase_err", "density", "density_err"], math.nan) | {"status": "diverged"}


def test_density_lies_over_the_exact_values_and_its_pulls(drawn):
    figure = drawn([row(mu=mu, density=mu + 0.02, density_exact=mu) for mu in (0.3, 0.1, 0.2)])
    phase, density, pulls = figure.axes
    assert points(phase) == [[[0.1, 0.5], [0.2, 0.5], [0.3, 0.5]]]
    assert density.lines[-1].get_ydata() == pytest.approx(density.lines[-1].get_xdata())
    assert pulls.lines[0].get_ydata() == pytest.approx([2, 2, 2])
    assert legend(figure) == ["none", "exact solution"]
    assert_all_words_fit(figure)


def test_nothing_joins_exact_values_or_the_points_among_them(drawn):
    rows = [row(kind, mu=mu, density_exact=mu**3) for kind in ("none", "mlp") for mu in (0, 1, 2)]
    axes, _ = drawn(rows, y="density").axes
    [exact] = [line for line in axes.lines if line.get_color() == "black"]
    assert exact.get_xydata().tolist() == [[0, 0], [1, 1], [2, 8]]
    assert {line.get_linestyle() for line in axes.lines} == {"None"}


def test_colour_tells_the_method_and_the_marker_an_axis_that_methods_share(drawn):
    rows = [row(kind, mu=mu, nt=nt) for kind in ("none", "mlp") for nt in (4, 6) for mu in (1, 2)]
    figure = drawn(rows, y="phase")
    assert legend(figure) == ["none, 4×6", "none, 6×6", "mlp, 4×6", "mlp, 6×6"]
    colours = [container.lines[0].get_color() for container in figure.axes[0].containers]
    markers = [container.lines[0].get_marker() for container in figure.axes[0].containers]
    assert colours[0] == colours[1] != colours[2] == colours[3]
    assert markers[0] == markers[2] != markers[1] == markers[3]


@pytest.mark.parametrize(("phases", "lowest"), [((0.3, 0.9), (0, 0)), ((0.7, 0.9), (0.6, 0.7)), ((1, 1), (0.9, 0.99))])
def test_phases_fill_their_panel_and_rounding_does_not(drawn, phases, lowest):
    rows = [row(mu=mu, phase=phase, phase_err=1e-13) for mu, phase in enumerate(phases)]
    assert lowest[0] <= drawn(rows, y="phase").axes[0].get_ylim()[0] <= lowest[1]


def test_a_method_without_x_is_a_band_and_other_axes_are_series(drawn):
    networks = [row("mlp", 0.01 * depth + 0.02, depth=depth, care=care) for depth in (0, 1, 2) for care in (1, 3)]
    figure = drawn([row("none", 0.007), *networks])
    (axes,) = figure.axes
    assert legend(figure)[:3] == [r"none ($1\sigma$ band)", "mlp, $C$ = 1", "mlp, $C$ = 3"]
    assert (axes.patches[0].get_y(), axes.patches[0].get_height()) == pytest.approx((0.006, 0.002))
    assert len({container.lines[0].get_marker() for container in axes.containers}) == 2


def test_methods_at_one_point_are_ranked_with_their_values(drawn):
    figure = drawn([row("gated", 0.953), row("mlp", 0.09), row("none", 0.6), row("heat") | EMPTY])
    assert points(figure.axes[0]) == [[[0.09, 1]], [[0.6, 2]], [[0.953, 3]]]
    assert {"$0.9530(10)$", "gated", "no value"} <= {text.get_text() for text in figure.axes[0].texts}
    assert "plateau of Lawrence and Yamauchi, 0.09" in legend(figure)
    assert_all_words_fit(figure)


def test_a_written_value_does_not_cover_the_exact_one(drawn):
    (axes,) = drawn([row(density=0.2, density_exact=0.25)], y="density").axes
    assert axes.texts[0].xy == (0.25, 0)


def test_the_papers_plateau_is_not_shown_at_other_parameters(drawn):
    assert not any("plateau" in label for label in legend(drawn([row("mlp", mu=0.6), row(mu=0.6)])))


def test_lattices_are_ordered_by_volume(drawn):
    (axes,) = drawn([row(nt=extent, nx=extent) for extent in (10, 4, 6)]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["4×4", "6×6", "10×10"]


def test_masses_stand_beside_the_transfer_matrix(drawn):
    masses = {f"{kind}_mass{end}": 0.3 for kind in ("fermion", "boson") for end in ("", "_err", "_exact")}
    figure = drawn([row(nt=4 * nx, nx=nx, mu=0, **masses) for nx in (4, 6)])
    assert [points(axes) for axes in figure.axes] == [[[[4, 0.3], [6, 0.3]]]] * 2
    assert legend(figure) == ["none", "transfer matrix", "Lawrence and Yamauchi"]


def test_each_row_gets_its_own_histogram(drawn, tmp_path):
    write(tmp_path, **{"s.bins": bins([0.1, 0.2], mu=0.1) + bins([0.3, 0.4], mu=0.2)})
    phase, axes = drawn([row(mu=0.2), row(mu=0.1)]).axes
    assert len({container.lines[0].get_color() for container in phase.containers + axes.containers}) == 3
    assert np.array(points(axes))[..., 1].tolist() == [[0.3, 0.4], [0.1, 0.2]]


def test_a_tiny_phase_is_a_limit_beside_its_precise_value(drawn):
    rows = [row(mu=0, phase_from_z=0.5), row(mu=1, phase=-0.001, phase_from_z=1e-5, status="no_signal")]
    figure = drawn([one | {"phase_from_z_err": 1e-7} for one in rows], y=["phase", "phase_from_z"])
    direct, from_z = figure.axes
    assert (direct.get_yscale(), direct.get_ylim()) == ("log", from_z.get_ylim())
    assert direct.lines[-1].get_xydata().tolist() == [[1, 0.002]]
    assert points(from_z) == [[[0, 0.5], [1, 1e-5]]]
    assert direct.get_ylim()[0] < 1e-5


@pytest.mark.parametrize(("status", "words"), [("poor_overlap", "poor overlap"), ("biased", "biased")])
def test_doubtful_rows_are_hollow_and_explained(drawn, status, words):
    figure = drawn([row(mu=0.1), row(mu=0.2, status=status), row(mu=0.3) | EMPTY], y="phase")
    assert [one.lines[0].get_markerfacecolor() == "white" for one in figure.axes[0].containers] == [False, True]
    assert legend(figure)[1:] == [f"hollow: not reliable ({words})", "some values missing (diverged)"]


@pytest.mark.parametrize("x", ["mu", "method"])
def test_a_table_without_any_value_still_draws(drawn, x):
    figure = drawn([row(mu=mu) | EMPTY for mu in (0.1, 0.2)], x=x, y=["phase", "density"], log=["phase"])
    assert "no value" in figure.axes[0].texts[0].get_text()
    assert_all_words_fit(figure)


@pytest.mark.parametrize("x", ["mu", "method"])
def test_labels_stay_text(drawn, x):
    labels = ["_hidden", r"$\nosuch{$", "ends\\", r"\$ a_b^"]
    rows = [row(method=label, mu=mu, care=care) for label in labels for mu, care in ((0.1, 1), (0.1, 2))]
    figure = drawn(rows, x=x, y="phase", title=r"$\broken{$ costs 5%")
    words = legend(figure) + [text.get_text() for text in figure.axes[0].texts]
    assert {label.replace("$", r"\$") + ", $C$ = 1" for label in labels} <= set(words)
    assert_all_words_fit(figure)


def test_the_entry_comes_from_the_resolved_config(drawn, tmp_path):
    (tmp_path / "config.yaml").write_text("studies: {s: {figure: {y: [tau_int], log: [mu]}}}")
    (axes,) = drawn([row(mu=0.1), row(mu=1.0)]).axes
    assert (axes.get_xscale(), points(axes)) == ("log", [[[0.1, 0.6], [1.0, 0.6]]])
    (tmp_path / "config.yaml").write_text("studies: [")
    with pytest.raises(StoreError, match=r"config\.yaml"):
        drawn([row()])


@pytest.mark.parametrize("key", ["x", "y", "log"])
def test_an_unknown_column_is_refused_with_the_choices(drawn, key):
    with pytest.raises(ConfigError, match=rf"studies\.s\.figure\.{key}.*'phse'.*Choose from"):
        drawn([row()], **{key: "phse"})


@pytest.mark.slow
def test_another_process_draws_the_same_bytes_without_torch(tmp_path):
    here, there = (write(tmp_path / name, s=[row(mu=0.1), row(mu=0.2)]) for name in ("here", "there"))
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight"}):
        draw_study(here, "s")
    script = (
        "import sys; from signsub.plots.redraw import redraw; redraw(sys.argv[1]); sys.exit('torch' in sys.modules)"
    )
    environment = os.environ | {"SOURCE_DATE_EPOCH": "86400", "PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-c", script, there], check=True, env=environment)
    first, second = ({path.name: path.read_bytes() for path in (f / "figures").iterdir()} for f in (here, there))
    assert sorted(first) == ["s.pdf", "s.png"]
    assert first == second


def test_points_that_coincide_stay_in_place_and_all_show(drawn):
    rows = [row(method=name, mu=mu, density=mu, density_exact=mu) for name in "abc" for mu in (0, 0.05, 1)]
    density, pulls = drawn(rows, y="density").axes
    assert points(density) == [[[0, 0], [0.05, 0.05], [1, 1]]] * 3
    assert all(line.get_transform() == axes.transData for axes in (density, pulls) for line in axes.lines)
    below, between, above = (container.lines[0].get_markersize() for container in density.containers)
    assert below > between > above


@pytest.mark.parametrize(("model", "count"), [("thirring", 1), ("my.py:Disordered", 3)])
def test_seeds_are_drawn_as_their_mean_and_scatter_unless_they_may_be_the_models(drawn, model, count):
    rows = [row(model=model, seed=seed, phase=0.4 + 0.1 * seed) for seed in range(3)]
    bars = drawn(rows, x="mu", y="phase").axes[0].containers
    assert len(bars) == count
    ends = bars[0].lines[2][0].get_segments()[0][:, 1]
    assert ends == pytest.approx([0.4, 0.6] if count == 1 else [0.399, 0.401])

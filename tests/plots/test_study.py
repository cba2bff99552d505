import math
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from signsub.errors import ConfigError, StoreError
from signsub.plots.study import draw_study, study_figure
from signsub.plots.style import house_style
from tests.publish.made_up import bins, row, write

EMPTY = dict.fromkeys(["phase", "phase_err", "density", "density_err"], math.nan) | {"status": "diverged"}


@pytest.fixture
def drawn(tmp_path):
    with house_style():
        yield lambda rows, **entry: study_figure(write(tmp_path, s=rows), "s", entry or None)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def points(axes):
    return [container.lines[0].get_xydata().tolist() for container in axes.containers if hasattr(container, "lines")]


def assert_all_words_fit(figure):
    figure.draw_without_rendering()
    everything, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
    assert page.contains(*everything.min) and page.contains(*everything.max)
    assert not any(axes.get_tightbbox().overlaps(figure.legends[0].get_window_extent()) for axes in figure.axes)


def test_density_lies_over_the_exact_curve_and_its_pulls(drawn):
    figure = drawn([row(mu=mu, density=mu + 0.02, density_exact=mu) for mu in (0.3, 0.1, 0.2)])
    phase, density, pulls = figure.axes
    assert points(phase) == [[[0.1, 0.5], [0.2, 0.5], [0.3, 0.5]]]
    assert density.lines[-1].get_ydata() == pytest.approx(density.lines[-1].get_xdata())
    assert pulls.lines[0].get_ydata() == pytest.approx([2, 2, 2])
    assert legend(figure) == ["no subtraction", "exact solution"]
    assert_all_words_fit(figure)


def test_each_lattice_has_one_exact_curve_whatever_the_methods(drawn):
    rows = [
        row(kind, mu=mu, nt=nt, density_exact=mu / nt) for kind in ("none", "mlp") for nt in (4, 6) for mu in (1, 2)
    ]
    figure = drawn(rows, y="density")
    assert sum(line.get_color() == "black" for line in figure.axes[0].lines) == 2
    assert legend(figure) == ["no subtraction, 4×6", "no subtraction, 6×6", "mlp, 4×6", "mlp, 6×6", "exact solution"]


def test_a_method_without_x_is_a_band_and_other_axes_are_series(drawn):
    networks = [row("mlp", 0.01 * depth + 0.02, depth=depth, care=care) for depth in (0, 1, 2) for care in (1, 3)]
    figure = drawn([row("none", 0.007), *networks])
    (axes,) = figure.axes
    assert legend(figure)[:3] == [r"no subtraction ($1\sigma$ band)", "mlp, $C$ = 1", "mlp, $C$ = 3"]
    assert (axes.patches[0].get_y(), axes.patches[0].get_height()) == pytest.approx((0.006, 0.002))
    assert len({container.lines[0].get_marker() for container in axes.containers}) == 2


def test_methods_at_one_point_are_ranked_with_their_values(drawn):
    figure = drawn([row("gated", 0.953), row("mlp", 0.09), row("none", 0.6), row("heat") | EMPTY])
    assert points(figure.axes[0]) == [[[0.09, 1]], [[0.6, 2]], [[0.953, 3]]]
    assert {"$0.9530(10)$", "gated network", "no value"} <= {text.get_text() for text in figure.axes[0].texts}
    assert "paper's plateau, 0.09" in legend(figure)
    assert_all_words_fit(figure)


def test_the_papers_plateau_is_not_shown_at_other_parameters(drawn):
    assert not any("plateau" in label for label in legend(drawn([row("mlp", mu=0.6), row(mu=0.6)])))


def test_lattices_are_ordered_by_volume(drawn):
    (axes,) = drawn([row(nt=extent, nx=extent) for extent in (10, 4, 6)]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["4×4", "6×6", "10×10"]


def test_masses_stand_beside_the_transfer_matrix(drawn):
    masses = {f"{kind}_mass{end}": 0.3 for kind in ("fermion", "boson") for end in ("", "_err", "_exact")}
    figure = drawn([row(nt=4 * nx, nx=nx, mu=0, **masses) for nx in (4, 6)])
    assert [points(axes) for axes in figure.axes] == [[[[4, 0.3], [6, 0.3]]]] * 2
    assert legend(figure) == ["no subtraction", "transfer matrix", "paper's value"]


def test_each_row_gets_its_own_histogram(drawn, tmp_path):
    write(tmp_path, **{"s.bins": bins([0.1, 0.2], mu=0.1) + bins([0.3, 0.4], mu=0.2)})
    _, axes = drawn([row(mu=0.2), row(mu=0.1)]).axes
    assert np.array(points(axes))[..., 1].tolist() == [[0.3, 0.4], [0.1, 0.2]]


def test_a_tiny_phase_is_a_limit_beside_its_precise_value(drawn):
    rows = [row(mu=0, phase_from_z=0.5), row(mu=1, phase=-0.001, phase_from_z=1e-5, status="no_signal")]
    figure = drawn([one | {"phase_from_z_err": 1e-7} for one in rows], y=["phase", "phase_from_z"])
    direct, from_z = figure.axes
    assert (direct.get_yscale(), direct.get_ylim()) == ("log", from_z.get_ylim())
    assert direct.lines[-1].get_xydata().tolist() == [[1, 0.002]]
    assert points(from_z) == [[[0, 0.5], [1, 1e-5]]]
    assert direct.get_ylim()[0] < 1e-5


def test_doubtful_rows_are_hollow_and_explained(drawn):
    figure = drawn([row(mu=0.1), row(mu=0.2, status="poor_overlap"), row(mu=0.3) | EMPTY], y="phase")
    assert [one.lines[0].get_markerfacecolor() == "white" for one in figure.axes[0].containers] == [False, True]
    assert legend(figure)[1:] == ["hollow: not reliable (poor overlap)", "some values missing (diverged)"]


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


def test_points_that_coincide_move_apart_and_no_others(drawn):
    phases = {"a": (0.5, 0.2), "hybrid_pool": (0.501, 0.9)}
    figure = drawn([row(method=name, mu=mu, phase=phases[name][mu]) for name in phases for mu in (0, 1)], y="phase")
    assert points(figure.axes[0]) == [[[-0.01, 0.5], [1, 0.2]], [[0.01, 0.501], [1, 0.9]]]
    assert legend(figure) == ["a", "hybrid network, trained on a pool"]


@pytest.mark.parametrize(("model", "count"), [("thirring", 1), ("my.py:Disordered", 3)])
def test_seeds_are_drawn_as_their_mean_and_scatter_unless_they_may_be_the_models(drawn, model, count):
    rows = [row(model=model, seed=seed, phase=0.4 + 0.1 * seed) for seed in range(3)]
    bars = drawn(rows, x="mu", y="phase").axes[0].containers
    assert len(bars) == count
    ends = bars[0].lines[2][0].get_segments()[0][:, 1]
    assert ends == pytest.approx([0.4, 0.6] if count == 1 else [0.399, 0.401])

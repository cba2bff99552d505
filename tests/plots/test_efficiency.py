import math

import pandas as pd
import pytest

from signsub.plots.efficiency import draw_efficiency, efficiency_figure
from signsub.publish.efficiency import efficiency_table
from signsub.publish.settings import has_efficiency
from tests.plots.reading import all_words, legend, points, y_labels
from tests.publish.made_up import cost, gauge_row, row, write


def volume_study(folder, gated_costs, **gated):
    """Write lattices on which the better plain method has error² × time = 1, and gated trains for 900 s."""
    rows, costs = [], []
    for extent, gated_cost in gated_costs.items():
        methods = [
            (row(method="smile"), 3.0, 0),
            (row(method="bosonic"), 1.0, 0),
            (row("gated", **gated), gated_cost, 900),
        ]
        for one, error2_seconds, training in methods:
            rows.append(one | {"nt": extent, "nx": extent})
            costs += [cost(rows[-1], "volume", error2_seconds, training), cost(rows[-1], "other", 1e-9)]
    return write(folder, volume=rows, costs=costs)


def test_at_break_even_both_methods_take_equally_long(tmp_path):
    found = efficiency_table(volume_study(tmp_path, {10: 0.1})).iloc[0]
    assert (found["baseline"], found["gain"], found["extra_seconds"]) == ("bosonic", 10, 900)
    error = found["break_even_error"]
    assert 900 + 0.1 / error**2 == pytest.approx(1.0 / error**2)
    assert 0.01 * math.sqrt(10_000 / found["break_even_samples"]) == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize(("error", "better_buy"), [(0.01, "gated"), (0.1, "bosonic")])
def test_the_better_buy_depends_on_the_precision(tmp_path, error, better_buy):
    assert efficiency_table(volume_study(tmp_path, {10: 0.1}, density_err=error))["better_buy"].item() == better_buy


@pytest.mark.slow
def test_a_loss_never_breaks_even(tmp_path):
    draw_efficiency(volume_study(tmp_path, {4: 2.0, 10: 0.1}))
    table = pd.read_csv(tmp_path / "tables/efficiency.csv")
    assert table["better_buy"].tolist() == ["bosonic", "gated"]
    assert table["break_even_samples"].isna().tolist() == [True, False]
    assert [text.get_text() for text in efficiency_figure(table).axes[2].texts] == ["never"]
    assert (tmp_path / "figures/efficiency.pdf").read_bytes().startswith(b"%PDF")


def test_without_a_gated_density_the_figure_says_so(tmp_path):
    table = efficiency_table(volume_study(tmp_path, {4: math.nan}))
    assert "No study" in efficiency_figure(table).texts[0].get_text()


def test_a_subtraction_on_binary_links_is_held_against_those_alone(tmp_path):
    methods = [("smile", "none", 100.0), ("smile", "gated", 10.0), ("binary", "none", 1.0), ("binary", "gated", 0.5)]
    rows = [row(kind, method=f"{contour} {kind}", contour=contour) for contour, kind, _ in methods]
    costs = [cost(one, "volume", method[2]) for one, method in zip(rows, methods, strict=True)]
    table = efficiency_table(write(tmp_path, volume=rows, costs=costs))
    assert table[["baseline", "gain"]].to_numpy().tolist() == [["smile none", 10], ["binary none", 2]]
    assert table["gain_over_angles"].tolist() == pytest.approx([math.nan, 200], nan_ok=True)


def test_each_observable_is_held_against_the_rival_that_is_best_for_it(tmp_path):
    point = {"model": "hubbard", "graph": "4x4", "nx": math.nan, "energy": 1.0, "energy_exact": math.nan}
    methods = [("a", "none", 0.04, 2.0), ("b", "none", 0.01, 4.0), ("gated", "gated", 0.02, 1.0)]
    rows = [row(kind, method=name, energy_err=error, **point) for name, kind, error, _ in methods]
    costs = [cost(one, "volume", method[3]) for one, method in zip(rows, methods, strict=True)]
    table = efficiency_table(write(tmp_path, volume=rows, costs=costs))
    assert table[["baseline", "gain", "gain_energy", "graph"]].to_numpy().tolist() == [["a", 2, 1, "4x4"]]
    assert "Hubbard model, 4×4" in efficiency_figure(table).texts[0].get_text()


def test_a_rival_has_the_same_keys_even_if_another_model_of_the_study_lacks_them(tmp_path):
    rows = [row(kind, model="my.py:M", bias=bias) for kind, bias in (("none", 1), ("none", 2), ("gated", 1))] + [row()]
    costs = [
        cost(one, "volume", seconds) | {"bias": one.get("bias")}
        for one, seconds in zip(rows, (6, 1, 2, 1), strict=True)
    ]
    assert efficiency_table(write(tmp_path, volume=rows, costs=costs))["gain"].tolist() == [3]


def test_a_network_is_also_held_against_the_best_method_without_one(tmp_path):
    methods = [
        ("smile", "none", 12.0, 0),
        ("neural", "none", 2.0, 0),
        ("smile", "linear", 4.0, 5),
        ("smile", "gated", 1.0, 905),
    ]
    errors = {"none": 0.01, "linear": 0.02, "gated": 0.01}
    rows = [
        row(
            kind,
            method=f"{contour} {kind}",
            contour=contour,
            condensate=1,
            condensate_err=errors[kind],
            condensate_exact=1,
        )
        for contour, kind, *_ in methods
    ]
    costs = [cost(one, "s", *method[2:]) for one, method in zip(rows, methods, strict=True)]
    linear, gated = efficiency_table(write(tmp_path, s=rows, costs=costs)).to_dict("records")
    assert (linear["gain"], gated["gain"], gated["baseline_without_network"]) == (0.5, 2, "smile linear")
    assert (gated["gain_without_network"], gated["gain_without_network_condensate"]) == (4, 12)
    assert gated["break_even_samples_without_network"] == pytest.approx(10_000 * 0.01**2 * 900 / 3, abs=1)


@pytest.mark.slow
def test_a_rival_with_one_seed_meets_every_seed_and_a_model_needs_no_lattice(tmp_path):
    point = {"nt": math.nan, "nx": math.nan}
    rows = [row(kind, seed=seed, **point) for kind, seed in (("none", 1), ("gated", 2), ("gated", 3))]
    costs = [cost(one, "s", 1 / one["seed"]) | {"seed": one["seed"]} for one in rows]
    draw_efficiency(write(tmp_path, s=rows, costs=costs))
    assert pd.read_csv(tmp_path / "tables/efficiency.csv")["gain"].tolist() == pytest.approx([2, 3])


def timed(study, rows):
    """Return costs by which a sample with a subtraction takes twice as long, and its training 30 s."""
    costs = []
    for one in rows:
        is_plain = one["subtraction"] == "none"
        seconds = 1.0 if is_plain else 2.0
        times = {"sampling_seconds": seconds / 4, "measuring_seconds": 3 * seconds / 4, "theta": one.get("theta")}
        costs.append(cost(one, study, one["density_err"] ** 2 * seconds, 0 if is_plain else 30) | times)
    return costs


def gauge_scan(**columns):
    plain = [gauge_row(theta=theta, plaquette_err=0.02 * theta, **columns) for theta in (1, 2)]
    return plain + [gauge_row("gated", theta=theta, **columns) for theta in (1, 2)]


def test_a_model_without_a_density_gets_the_gain_of_its_observable(tmp_path):
    rows = gauge_scan()
    table = efficiency_table(write(tmp_path, s=rows, costs=timed("s", rows)))
    assert table[["observable", "theta"]].to_numpy().tolist() == [["plaquette", 1], ["plaquette", 2]]
    assert table["gain"].tolist() == table["gain_plaquette"].tolist() == pytest.approx([2, 8])
    assert table["break_even_samples"][0] == pytest.approx(10_000 * 0.01**2 * 30 / (0.02**2 - 2 * 0.01**2), abs=1)

    entry = {"observable_labels": {"plaquette": "$P$"}, "legend": {"gated": "ours"}}
    figure = efficiency_figure(table, {"s": entry})
    assert points(figure.axes[0]) == [[[1, pytest.approx(2)], [2, pytest.approx(8)]]]
    assert (figure.axes[0].get_xlabel(), y_labels(figure)[0], legend(figure)[0]) == (
        r"$\theta$",
        "gain for $P$",
        "ours",
    )
    assert ".py" not in all_words(figure)


@pytest.mark.slow
def test_every_observable_of_every_model_has_a_panel_with_its_band(tmp_path):
    gauge = gauge_scan(plaquette_imag=0.1, plaquette_imag_err=0.01, plaquette_imag_exact=math.nan)
    further = {f"{name}{end}": 0.1 for name in ("a", "b") for end in ("", "_err", "_exact")}
    thirring = [row(kind, **further) for kind in ("none", "linear")]
    costs = timed("gauge", gauge) + timed("thirring", thirring) + timed("twin", thirring)
    figure = efficiency_figure(
        efficiency_table(write(tmp_path, gauge=gauge, thirring=thirring, twin=thirring, costs=costs))
    )
    panels = {label: axes for label, axes in zip(y_labels(figure), figure.axes, strict=True) if "gain" in label}
    names = ["Re plaquette", "Im plaquette", r"density $\langle n\rangle$", "a", "b"]
    assert list(panels) == [f"gain for {name}" for name in names]
    assert len(figure.axes) == len(names) + 2
    for axes in panels.values():
        [band] = axes.patches
        assert axes.get_ylim()[0] < band.get_y() + band.get_height() == pytest.approx(1)
        assert points(axes)


def test_a_value_that_a_symmetry_fixes_has_no_gain(tmp_path):
    rows = gauge_scan(density=1.0, density_err=1e-16)
    table = efficiency_table(write(tmp_path, s=rows, costs=timed("s", rows)))
    assert "gain_density" not in table
    assert table["gain"].tolist() == pytest.approx([2, 8], rel=1e-6)


def test_where_the_rival_has_no_signal_the_gain_is_that_of_the_phase(tmp_path):
    lost = row(phase=-0.0001, density=math.nan, density_err=math.nan, status="no_signal")
    rows = [lost, row("gated", phase=0.01)]
    table = efficiency_table(write(tmp_path, s=rows, costs=timed("s", rows)))
    assert table[["observable", "gain", "status"]].to_numpy().tolist() == [["phase", pytest.approx(50), "no_signal"]]
    axes = efficiency_figure(table).axes[0]
    assert points(axes) == [[[0, pytest.approx(50)]]]
    assert [text.get_text() for text in axes.texts] == ["50"]


def test_each_series_names_its_contour(tmp_path):
    methods = {"a": ("smile", "none"), "b": ("smile", "gated"), "c": ("binary", "none"), "d": ("binary", "gated")}
    rows = [row(kind, method=name, contour=contour) for name, (contour, kind) in methods.items()]
    figure = efficiency_figure(efficiency_table(write(tmp_path, s=rows, costs=timed("s", rows))))
    assert legend(figure)[:2] == ["b (smile contour)", "d (binary links)"]


def test_a_run_has_the_figure_only_if_there_is_something_to_weigh():
    assert has_efficiency({"s": {"none", "linear"}})
    assert not has_efficiency({"volume": {"none", "mlp"}, "other": {"gated"}})

import subprocess
import sys

import pytest

from signsub.config.grid import expand
from signsub.config.loading import parse_config
from signsub.errors import ConfigError
from signsub.stages.order import last_step

MODEL = {"kind": "thirring", "lattice": "4x4", "mu": 0.5}


def points(model=MODEL, **methods):
    return expand(parse_config({"name": "a", "studies": {"s": {"model": model, "methods": methods, "samples": 500}}}))[
        "s"
    ]


def test_each_method_crosses_its_own_axes_with_the_models():
    grid = points(
        MODEL | {"lattice": ["4x4", "6x4"]},
        plain={"samples": 200},
        network={"subtraction": {"kind": "mlp", "depth": [0, 2]}},
    )
    assert [(point.method, point.samples, point.axes) for point in grid] == [
        *[("plain", 200, {"nt": nt, "nx": 4}) for nt in (4, 6)],
        *[("network", 500, {"nt": nt, "nx": 4, "depth": depth}) for depth in (0, 2) for nt in (4, 6)],
    ]


@pytest.mark.parametrize(
    ("subtraction", "sampling", "density_form"),
    [
        (None, "reweight", "fermionic"),
        ("mlp", "reweight", "fermionic"),
        ("hybrid", "direct", "bosonic"),
        ("heat", "direct", "bosonic"),
        ("gated", "reweight", "bosonic"),
    ],
)
def test_auto_is_resolved(subtraction, sampling, density_form):
    (point,) = points(method={"subtraction": subtraction})
    assert (point.sampling, point.density_form) == (sampling, density_form)


def test_options_without_effect_neither_reach_the_spec_nor_repeat_a_row():
    contour = {"kind": "smile", "coefficients": [0.1, 0.2], "steps": 7}
    (point,) = points(method={"contour": contour, "subtraction": {"kind": "mlp", "pool": [100, 200]}})
    assert point.contour == {"kind": "smile", "terms": 2, "coefficients": [0.1, 0.2]}
    assert "pool" not in point.subtraction


def test_the_steps_of_contour_and_subtraction_are_two_columns():
    method = {"contour": {"kind": "smile", "steps": [1]}, "subtraction": {"kind": "gated", "steps": [2]}}
    assert points(method=method)[0].axes == {"contour_steps": 1, "steps": 2}


def test_a_warm_start_is_the_plain_training_with_keys_replaced():
    gated = {"kind": "gated", "width": 8}
    chain = {"lattice": "2x2", "steps": 50, "warm_start": {"mu": 0.1}}
    (point,) = points(method={"subtraction": gated | {"warm_start": chain}})
    (root,) = points(MODEL | {"lattice": "2x2", "mu": 0.1}, method={"subtraction": gated | {"steps": 50}})
    assert (point.warm_start.model["nt"], point.warm_start.model["mu"]) == (2, 0.5)
    assert point.warm_start.warm_start == root


def test_expanding_a_config_imports_no_heavy_library():
    code = "import sys, signsub.config.grid; print({'torch', 'pandas', 'pyerrors', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_seed_may_be_an_axis_of_a_study_or_of_one_method(load, clean):
    text = clean.replace("{contour: smile}", "{contour: smile, seed: [0, 7]}").replace("[0.1, 0.2, 0.3]", "0.1")
    points = load(text)["density"]
    assert [(point.seed, point.axes["seed"]) for point in points] == [(0, 0), (7, 7), (1, 1), (1, 1)]
    assert [point.seed for point in load(f"{text}    seed: [2, 3]\n")["density"]] == [0, 7, 2, 3, 2, 3]


def test_a_seed_on_an_axis_gives_the_steps_of_that_seed_at_the_top_level(load, clean):
    keys = [
        {last_step(point).key for point in load(text)["density"]}
        for text in (clean, clean.replace("seed: 1", "seed: 2"), f"{clean}    seed: [1, 2]\n")
    ]
    assert keys[0].isdisjoint(keys[1])
    assert keys[2] == keys[0] | keys[1]


def test_a_models_own_seed_keeps_its_column_and_bars_a_second(load, tmp_path):
    (tmp_path / "my study").mkdir()
    (tmp_path / "my study" / "m.py").write_text("class M: ...")
    text = 'name: n\nstudies:\n  s:\n    model: {kind: "m.py:M", seed: [5, 6]}\n    samples: 100\n'
    assert [(point.seed, point.axes) for point in load(text)["s"]] == [(1, {"seed": 5}), (1, {"seed": 6})]
    with pytest.raises(ConfigError, match="the model and the study would share the column 'seed'"):
        load(f"{text}    seed: [1, 2]\n")


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("{contour: binary, density_form: mixed}", "bosonic form, but .* in place of angles"),
        ("{subtraction: linear, density_form: mixed}", "trains one form"),
    ],
)
def test_a_mixed_density_is_refused_where_it_cannot_be(load, clean, method, cause):
    with pytest.raises(ConfigError, match=cause):
        load(clean.replace("{contour: smile}", method))

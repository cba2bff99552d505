import subprocess
import sys

import pytest

from signsub.config import parse_config
from signsub.config.grid import expand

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

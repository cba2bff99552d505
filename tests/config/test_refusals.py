"""Each mistake gets one message that names its line or key."""

import pytest

from signsub.config.loading import load_config, parse_config
from signsub.errors import ConfigError

MU = "[0.1, 0.2, 0.3]"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples", "smaples", "line 13: studies.density.smaples: unknown key 'smaples'. Did you mean 'samples'"),
        ("care", "C", "line 12: .*subtraction.C: unknown key 'C'. Did you mean 'care'"),
        ("studies", "study", "line 3: .*Did you mean 'studies'"),
        ("      g2: 1.0", "      samples: 1e3", "line 8: .*It belongs in a study"),
        ("{contour: smile}", "{contour:smile}", "line 11: .*space after the colon"),
        ("smile", "smiel", "line 11: .*Did you mean 'smile'"),
        ("smile", "smile, estimator: nosy", "estimator: .*Did you mean 'noisy'"),
        ("[phase,", "[phaze,", "line 14: .*figure.y: .*Did you mean 'phase'"),
        ("kind: thirring", "mass: 1", "line 5: .*'kind' is missing"),
        ("    samples: 100000\n", "", "density.samples: this key is required"),
        ("      g2", "\tg2", "line 8: a tab"),
        ("      g2", "       g2", "line 8: .*indentation"),
        ("g2: 1.0", "mu: 1.0", "line 9: duplicate key 'mu', first given on line 8"),
        (MU, "0,5", "line 9: .*mu: '0,5' is not a number"),
        (MU, "[0,5, 1,5]", "line 9: '0,5' is ambiguous"),
        ("care: 1.0", "care: 0,5", "line 12: 'care: 0,5' is not a number"),
        ("100000", "100,000", "line 13: .*not a number"),
        ("100000", "100.000", "line 13: .*ambiguous"),
        ("100000", "1000.5", "whole number"),
        ("6x6", "6x5", "line 7: .*lattice: .*odd"),
        ("6x6", "6", "lattice: expected a lattice NTxNX"),
        ("6x6", "0x6", "no sites"),
        ("g2: 1.0", "g2: 0", "line 8: .*g2: must be above 0"),
        ("g2: 1.0", "g2: true", "g2: expected a number"),
        ("g2: 1.0", "g2:", "g2: expected a number, found nothing"),
        *[(MU, value, "line 9: .*mu: must be a finite number") for value in (".nan", "NaN", "-.inf", "1e999")],
        (MU, "[]", "line 9: .*mu: the list is empty"),
        (MU, "[1, 1.0]", "mu: the same value is listed twice"),
        (MU, "[0.1, 0.2", "line 10: .*from line 9"),
        (MU, "{from: 0, to: 1, step: 0}", "mu.step: .*never lead"),
        (MU, "{from: 0, to: 1, step: -1}", "mu.step: .*never lead"),
        (MU, "{from: 0, stop: 1, step: 1}", "Did you mean 'to'"),
        (MU, "*missing", "line 9: the alias"),
        (MU, "&loop [*loop]", "line 9: the alias"),
        (MU, "!!python/name:math.pi", "line 9: YAML tags"),
        ("seed: 1", "seed: 1\x00", "line 2: a control character"),
        ("seed: 1", "---\nseed: 1", "line 2: a second YAML document"),
        ("seed: 1", "format_version: 2", "line 2: .*upgrade"),
        ("6x6", "100x100", "limit of 4096 sites"),
        ("100000", "1e11", "samples: must be at most 10_000_000_000"),
        (MU, "{from: 0, to: 1, step: 1e-300}", "limit of 50,000 points"),
        (MU, "{from: 0, to: 1, step: 1e-3}\n      mass: {from: 0, to: 1, step: 1e-3}", "limit of 50,000 points"),
        (MU, "[" * 40 + "]" * 40, "line 9: nested deeper than the limit"),
        *[("example", name, "line 1: name: .*cannot name a file") for name in ("..", "../x", "/x", "a/b", "$(x)")],
        ("example", "Cache", "taken by the workflow"),
        *[("  density:", f"  {name}:", "line 4: .*taken by the workflow") for name in ("costs", "a.bins")],
        ("  density:", "  ../../x:", "line 4: .*cannot name a file"),
        ("studies:", "studies:\n  Density: {model: {kind: toy, epsilon: 1}, samples: 100}", "up to case"),
    ],
)
def test_mistakes(load, clean, old, new, message):
    assert old in clean
    with pytest.raises(ConfigError, match=message) as caught:
        load(clean.replace(old, new))
    assert "\n" not in str(caught.value)


def chained_aliases(copies, levels):
    return "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * copies}]\n" for n in range(levels))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# a comment\n---\n", "is empty"),
        ("- a list\n", "expected 'key: value' entries"),
        ("name: a\n# café\n".encode("latin-1"), "line 2: .*save the file as UTF-8"),
        pytest.param("#" * 1_000_001, "limit of 1,000,000 bytes", id="large"),
        pytest.param(chained_aliases(9, 12), "limit of 200,000 values", id="wide aliases"),
        pytest.param(chained_aliases(1, 50), "nested deeper", id="deep aliases"),
    ],
)
def test_files_that_are_no_config(load, content, message):
    with pytest.raises(ConfigError, match=message):
        load(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.yaml: No such file"):
        load_config(tmp_path / "absent.yaml")


THIRRING = {"kind": "thirring", "lattice": "4x4", "mu": 0.5}
DISCRETE = THIRRING | {"kind": "discrete"}
TOY = {"kind": "toy", "epsilon": 0.5}


def gated_from(**changes):
    return {"subtraction": {"kind": "gated", "warm_start": changes}}


@pytest.mark.parametrize(
    ("model", "method", "message"),
    [
        (THIRRING, {"contour": ["real", "flow"]}, "time: this key is required"),
        (THIRRING, {"contour": ["real", "neural"], "subtraction": "mlp"}, "dense Jacobian"),
        (THIRRING, {"contour": {"kind": "smile", "terms": 3, "coefficients": [1]}}, "1 coefficients"),
        (THIRRING, {"subtraction": "difference"}, "only the discrete model"),
        (THIRRING, {"subtraction": "exact", "sampling": "reweight"}, "needs direct sampling"),
        (THIRRING, {"subtraction": {"kind": "gated", "patch": 4}}, "must be odd"),
        (THIRRING, gated_from(width=8), "warm_start.width: .*must share"),
        (THIRRING, gated_from(warm_start={"lattice": "3x3"}), "warm_start.warm_start.lattice: .*odd"),
        (THIRRING, gated_from(mu=[0.1, 0.2]), "warm_start.*mu: .*found a list"),
        (THIRRING | {"lattice": "4x10"}, {"subtraction": "exact"}, "8 sites a time slice"),
        (THIRRING | {"flavours": 2}, {"contour": "binary"}, "linear in each link, but .* flavours = 2"),
        ({"kind": "toy", "epsilon": 0.1}, {"contour": "binary"}, "the model toy has none"),
        (THIRRING, {"contour": "binary", "subtraction": "mlp"}, "mlp needs continuous variables.*two-valued links"),
        (DISCRETE, {"contour": "binary", "subtraction": "difference"}, "difference needs links with two angles"),
        (THIRRING, {"contour": "binary", "subtraction": {"kind": "gated", "patch": 1}}, "takes no patch"),
        (THIRRING, {"contour": "binary", "density_form": "bosonic"}, "bosonic form, but .* in place of angles"),
        (THIRRING, {"contour": {"kind": "binary", "p_time": 1}}, "p_time"),
        (DISCRETE, {"contour": "smile"}, "cannot be deformed"),
        (DISCRETE, {"subtraction": "gated"}, "continuous angles"),
        (TOY, {"contour": "shift"}, "no mu"),
        (TOY, {"subtraction": "heavy_dense"}, "fermions of the thirring model"),
        (TOY, {"density_form": "bosonic"}, "no bosonic form: only fermions"),
        ({"kind": "mechanics", "lattice": 7, "mu": 0}, {}, "nt: must be even"),
    ],
)
def test_methods_that_cannot_work_say_why(model, method, message):
    with pytest.raises(ConfigError, match=message):
        parse_config({"name": "a", "studies": {"b": {"model": model, "methods": {"c": method}, "samples": 100}}})


@pytest.mark.parametrize(("mu", "message"), [(0.5, "use mu 0"), (0, "nt ≥ 16")])
def test_masses_need_a_long_vacuum(mu, message):
    study = {"model": THIRRING | {"mu": mu}, "measure": "masses", "samples": 100}
    with pytest.raises(ConfigError, match=message):
        parse_config({"name": "a", "studies": {"b": study}})

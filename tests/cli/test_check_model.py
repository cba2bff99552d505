"""`signsub check` on a user's model."""

import pytest
import torch

from signsub.cli import main
from signsub.config.grid import expand
from signsub.config.loading import load_config, parse_config
from signsub.stages.build import build_model

SOURCE = """\
from __future__ import annotations
import signsub

class Ring(signsub.Model):
    nt: int
    nx: int
    beta: float

    def action(self, z):
        return -self.beta * z.cos().sum((1, 2, 3))
"""
CONFIG = """\
name: own
studies:
  ring:
    model: {kind: "ring.py:Ring", lattice: 3x1, beta: 1}
    methods: {subtracted: {subtraction: heat}}
    samples: 1000
"""


@pytest.fixture
def write(tmp_path):
    def written(old="", new=""):
        assert old in SOURCE + CONFIG
        (tmp_path / "ring.py").write_text(SOURCE.replace(old, new))
        (tmp_path / "config.yaml").write_text(CONFIG.replace(old, new))
        return tmp_path / "config.yaml"

    return written


def model_of(path):
    return expand(load_config(path))["ring"][0].model


def test_a_sound_model_checks_and_gets_its_annotated_types(write):
    assert main(["check", str(write())]) == 0
    assert repr(build_model(model_of(write()))) == "Ring(nt=3, nx=1, beta=1.0)"


def test_the_files_content_counts_but_a_numbers_spelling_does_not(write):
    original = repr(model_of(write()))
    assert repr(model_of(write("beta: 1}", "beta: '1.0'}"))) == original
    assert repr(model_of(write("cos", "sin"))) != original


def test_the_resolved_config_finds_the_file_from_anywhere(write):
    config = load_config(write())
    assert expand(parse_config(config.resolved())) == expand(config)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ring.py:", "rong.py:", "rong.py: No such file"),
        (".py:Ring", ".py", '"file.py:Class"'),
        (":Ring", ":Rign", "has no class Rign. Did you mean 'Ring'?"),
        ("(signsub.Model)", "", "must be a subclass of signsub.Model"),
        ("beta: 1}", "betta: 1}", "no field 'betta'. Did you mean 'beta'?"),
        ("beta: 1}", "beta: high}", "must be of type float"),
        ("beta: 1}", "beta: 1, phase: 2}", "no other column"),
        (", beta: 1}", "}", "needs the key 'beta'"),
        ("import signsub", "import signsub as", "SyntaxError"),
        ("self.beta", "self.bta", "ring.py, line 10: AttributeError"),
        ("(1, 2, 3)", "", "one complex number a configuration"),
        ("z.cos()", "(z / 0)", "not finite"),
        ("z.cos()", "(z * z)", "2π"),
        ("z.cos()", "z.conj().cos()", "holomorphic"),
        ("z.cos()", "z.detach().cos()", "holomorphic"),
        ("heat", "heat, density_form: bosonic", "no bosonic form"),
        ("heat", "exact", "needs Z"),
    ],
)
def test_check_names_the_mistake(write, capsys, old, new, message):
    assert main(["check", str(write(old, new))]) == 2
    assert message in capsys.readouterr().err


HELPERS = {
    "from helper import coupling": {"helper.py": "def coupling():\n    return 1.0\n"},
    "from lib.terms import coupling": {
        "lib/__init__.py": "",
        "lib/terms.py": "from . import numbers\ndef coupling():\n    return numbers.ONE\n",
        "lib/numbers.py": "ONE = 1.0\n",
    },
    "def coupling():\n    import bare.helper\n    return bare.helper.ONE": {"bare/helper.py": "ONE = 1.0\n"},
    "import importlib\ncoupling = importlib.import_module('helper').one": {"helper.py": "one = lambda: 1.0\n"},
}


@pytest.mark.parametrize("line", HELPERS)
def test_what_a_file_imports_from_beside_it_works_and_counts(write, tmp_path, monkeypatch, line):
    monkeypatch.setattr("sys.dont_write_bytecode", False)

    def action_and_digest(old, new):
        for name, text in (HELPERS[line] | {"unused.py": "1.0 + x"}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text.replace(old, new))
        config = write()
        (tmp_path / "ring.py").write_text(SOURCE.replace("self.beta *", "coupling() *") + line)
        spec = model_of(config)
        return build_model(spec).action(torch.zeros(1, 1, 3, 1)).item(), spec["source_digest"]

    first, edited = action_and_digest("", ""), action_and_digest("1.0", "2.0")
    assert (first[0], edited[0]) == (-3, -6)
    assert first[1] != edited[1]
    assert action_and_digest("1.0\n", "1.0  # one\n") == action_and_digest("+ x", "+ y") == first


def test_a_mistake_in_a_helper_is_named_with_its_line(write, tmp_path, capsys):
    (tmp_path / "helper.py").write_text("\n1 / 0\n")
    assert main(["check", str(write("import signsub", "import helper, signsub"))]) == 2
    assert "helper.py, line 2: ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(("declared", "code"), [("", 2), ('extent_fields = ("nt", "nx", "ny")', 0)])
def test_a_third_extent_must_be_declared_to_be_used(write, tmp_path, declared, code):
    config = write("3x1", "3x1x2")
    source = SOURCE.replace("nx: int", f"nx: int\n    ny: int\n    {declared}").replace(
        "sum((1, 2, 3))", "flatten(1).sum(1)"
    )
    (tmp_path / "ring.py").write_text(source)
    assert main(["check", str(config)]) == code

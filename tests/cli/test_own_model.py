"""`signsub check` on a user's model."""

import pytest

from signsub.cli import main
from signsub.study.build import build_model
from signsub.study.config import load_config, parse_config
from signsub.study.grid import expand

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
        ("heat", "exact", "needs Z"),
    ],
)
def test_check_names_the_mistake(write, capsys, old, new, message):
    assert main(["check", str(write(old, new))]) == 2
    assert message in capsys.readouterr().err

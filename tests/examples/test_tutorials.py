"""The tutorials' files. `examples/check.py` runs them."""

from pathlib import Path

import pytest

from signsub.bench.own_fermions import PlainWilson, Wilson
from signsub.config.grid import expand
from signsub.config.loading import load_config
from signsub.stages.build import build_model
from tests.helpers import assert_same_action, random_angles

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("example", ["wilson", "subtraction", "contour", "observable"])
def test_a_guide_shows_the_files_that_are_run(example):
    text, folder = (ROOT / "docs" / "guides.md").read_text(), ROOT / "examples" / example
    [code] = folder.glob("*.py")
    assert code.read_text().partition('"""\n\n')[2] in text
    assert (folder / "config.yaml").read_text() in text


def test_the_tutorial_and_the_benchmark_have_one_wilson_action():
    parameters = {"nt": 3, "nx": 4, "mass": 0.2, "mu": 0.6}
    spec = expand(load_config(ROOT / "examples" / "wilson" / "config.yaml"))["exact"][0].model
    plain = PlainWilson(**parameters)
    z = random_angles(plain) + 0.1j
    for model in (build_model(spec | parameters), Wilson(**parameters)):
        assert_same_action(model.jet(z).value, plain.jet(z).value)

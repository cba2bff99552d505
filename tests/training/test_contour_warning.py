"""A trained contour that is worse than none."""

import pytest
import torch

from signsub import Mechanics, simulate
from signsub.cli.summary import summary
from tests import runs

MODEL = {"kind": "mechanics", "nt": 8, "mass": 0.5, "g2": 0.25, "mu": 0.3}


class Lifted(torch.nn.Module):
    def __init__(self, height: float):
        super().__init__()
        self.height = torch.nn.Parameter(torch.tensor(float(height)))

    def forward(self, angles):
        return self.height + 0 * angles


@pytest.mark.slow
def test_the_summary_says_why_there_is_no_signal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    contour = {"kind": f"{__file__}:Lifted", "steps": 5}
    methods = {"bad": {"contour": contour | {"height": 1.5}}, "good": {"contour": contour | {"height": 0.1}}}
    text = summary(runs.make(model=MODEL, methods=methods), tmp_path)
    assert "no_signal" in text
    assert "In s: bad, the trained contour is worse than none" in text
    assert "s: good, the trained" not in text


@pytest.mark.slow
def test_a_contour_that_helps_is_not_blamed_for_a_small_phase(caplog):
    model = Mechanics(nt=96, mass=0.5, g2=1, mu=1)
    row = simulate(model, {"kind": "smile", "steps": 20, "terms": 1}, samples=1024, thermalisation=10)
    assert row["phase"] < 0.3
    assert not caplog.text
    simulate(model, {"kind": Lifted, "height": -1, "steps": 5}, samples=100, thermalisation=1)
    assert "worse than none" in caplog.text

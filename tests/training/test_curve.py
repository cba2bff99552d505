import math

import numpy as np
import pytest

from signsub.training.curve import Curve


def test_each_stretch_has_the_phase_and_the_error_of_its_own_samples():
    random, curve, widths = np.random.default_rng(0), Curve(steps=40, points=2), (1.5, 0.5)
    for step in range(40):
        curve.add(step, 3 * np.exp(1j * widths[step // 20] * random.normal(size=500)))
    found = curve.columns()
    assert found["step"] == [20, 40]
    for phase, error, width in zip(found["phase"], found["phase_err"], widths, strict=True):
        assert error == pytest.approx(-math.expm1(-(width**2)) / math.sqrt(2 * 10_000), rel=0.05)
        assert abs(phase - math.exp(-(width**2) / 2)) < 4 * error

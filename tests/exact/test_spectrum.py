import math

import pytest

from signsub.errors import ConfigError, NoExactSolutionError
from signsub.exact.spectrum import gaps

# Computed by an independent transfer-matrix program, at mass 0.05 and g2 1.
REFERENCE = {4: (0.573238, 0.374040), 6: (0.469924, 0.328250), 8: (0.420303, 0.313299), 10: (0.394275, 0.309415)}


@pytest.mark.parametrize("nx", [4, 6, 8, pytest.param(10, marks=pytest.mark.slow)])
def test_reference_gaps(nx):
    assert gaps(nx, 0.05, 1.0) == pytest.approx(REFERENCE[nx], abs=1e-6)


@pytest.mark.parametrize("mass", [0.0, 0.3, 100.0])
def test_free_fermions(mass):
    assert gaps(4, mass, 1e-12) == pytest.approx((math.asinh(mass), 2 * math.asinh(mass)), abs=1e-8)


@pytest.mark.parametrize(
    ("point", "error", "reason"),
    [
        ((12, 0.05, 1.0), NoExactSolutionError, "nx ≤ 10"),
        ((4, 1e6, 1.0), NoExactSolutionError, "too large"),
        ((5, 0.05, 1.0), ConfigError, "even"),
    ],
)
def test_refusals(point, error, reason):
    with pytest.raises(error, match=reason):
        gaps(*point)

import numpy as np
import pytest

from signsub.determinants.algebra import invert_each


@pytest.mark.parametrize("size", [1e-30, 1.0, 1e30])
def test_the_inverse_is_accurate_at_any_scale(size):
    matrices = size * (np.random.default_rng(0).normal(size=(3, 7, 7, 2)) @ [1, 1j])
    inverses, (sign, log_modulus) = matrices.copy(), np.linalg.slogdet(matrices)
    np.testing.assert_allclose(np.exp(invert_each(inverses) - log_modulus), sign, rtol=1e-10)
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), rtol=1e-10)

import numpy as np
import pytest

from signsub.determinants.algebra import invert_each


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_the_inverse_is_accurate_at_any_scale(scale):
    real_and_imaginary = np.random.default_rng(0).normal(size=(3, 7, 7, 2))
    matrices = scale * (real_and_imaginary @ [1, 1j])
    sign, log_modulus = np.linalg.slogdet(matrices)

    inverses = matrices.copy()
    log_dets = invert_each(inverses)

    np.testing.assert_allclose(np.exp(log_dets - log_modulus), sign, rtol=1e-10)
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), rtol=1e-10)

import pytest
import torch

from signsub import Mechanics
from signsub.jet import Order
from tests import dense
from tests.helpers import CURVED, assert_same_action, random_angles, smile


@pytest.mark.parametrize(
    "model", [Mechanics(nt=2, mu=0.5), Mechanics(nt=4, mass=0.0, mu=-1.0), Mechanics(nt=8, mass=0.7, g2=0.3, mu=0.2)]
)
def test_formula_matches_the_dense_matrix(model):
    angles = random_angles(model).requires_grad_()
    expected = dense.jet(model, angles, CURVED)
    found = smile(model).jet(angles.detach(), Order.HESSIAN, model.observables)
    assert_same_action(found.value, expected.value)
    for name in ("gradient", "hessian", "features", "feature_slopes", "observables", "observable_gradients"):
        torch.testing.assert_close(getattr(found, name), getattr(expected, name), rtol=1e-7, atol=1e-7)


def test_long_dense_ring_does_not_overflow():
    model = Mechanics(nt=400, mu=5.0)
    jet = model.jet(random_angles(model) + 0j, Order.GRADIENT, ["density"])
    assert jet.gradient.isfinite().all()
    assert jet.observables["density"].numpy() == pytest.approx(1)

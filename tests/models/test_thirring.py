import json
from pathlib import Path

import numpy as np
import pytest
import torch

from signsub import ConfigError, Thirring
from signsub.jet import Order
from tests import dense
from tests.helpers import CURVED, assert_same_action, random_angles, smile, translated

# Computed independently of the project, from a dense determinant.
REFERENCE = json.loads(Path(__file__).with_name("actions.json").read_text())
HIGHER = json.loads(Path(__file__).with_name("actions_3d.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: "{nt}x{nx}".format(**case))
def test_action_matches_the_reference(case):
    model = Thirring(**{key: case[key] for key in ("nt", "nx", "mass", "g2", "mu")})
    z = torch.complex(*(torch.tensor([case[part]], dtype=torch.float64) for part in ("links_real", "links_imag")))
    expected = complex(case["action_real"], case["action_imag"])
    assert_same_action(model.action(z), expected)
    assert_same_action(model.jet(z.flatten(1)).value, expected)
    assert_same_action(dense.action(model, z.flatten(1))[0], expected)


@pytest.mark.slow
@pytest.mark.parametrize("case", HIGHER, ids=lambda case: f"{case['flavours']} flavours")
def test_action_in_three_dimensions_matches_the_reference(case):
    z = torch.complex(*(torch.tensor([case[part]], dtype=torch.float64) for part in ("links_real", "links_imag")))
    extents = dict(zip(("nt", "nx", "ny"), z.shape[2:], strict=True))
    model = Thirring(**extents, **{key: case[key] for key in ("flavours", "mass", "g2", "mu")})
    for found in (model.action(z), model.jet(z.flatten(1)).value, dense.action(model, z.flatten(1))[0]):
        assert_same_action(found, complex(*case["action"]))


@pytest.mark.parametrize(
    "model",
    [
        Thirring(nt=2, nx=2, mu=0.0),
        Thirring(nt=4, nx=4, mu=0.3),
        Thirring(nt=6, nx=2, mass=0.3, g2=2.0, mu=-0.9),
        Thirring(nt=2, nx=4, mass=0.0, mu=0.4),
        Thirring(nt=4, nx=2, mu=3.0),
        pytest.param(Thirring(nt=2, nx=4, ny=2, flavours=3, mu=0.5), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_closed_forms_match_autograd(model):
    angles = random_angles(model, 2).requires_grad_()
    expected = dense.jet(model, angles, CURVED)
    bare = smile(model)
    parts = {
        Order.VALUE: ["z", "observables"],
        Order.TERMS: [],
        Order.GRADIENT: ["gradient", "observable_gradients"],
        Order.CURVATURE: ["curvature", "features", "feature_slopes"],
        Order.HESSIAN: ["hessian"],
    }
    for order in Order:
        found = bare.jet(angles.detach(), order, model.observables)
        assert_same_action(found.value, expected.value)
        for name in (name for level in range(order + 1) for name in parts[level]):
            floor = 1e-5 if "feature" in name else 1e-8  # at mass 0, two features are rounding error times 1e6
            torch.testing.assert_close(getattr(found, name), getattr(expected, name), rtol=1e-8, atol=floor)


@pytest.mark.parametrize(
    "model",
    [Thirring(nt=12, nx=10, mu=1.0), pytest.param(Thirring(nt=4, nx=4, ny=4, nz=4, mu=0.5), marks=pytest.mark.slow)],
    ids=str,
)
def test_action_of_a_large_lattice(model):
    z = torch.complex(random_angles(model), 0.1 * random_angles(model, seed=1))
    assert_same_action(model.jet(z).value, dense.action(model, z)[0], 1e-8)


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 2)])
def test_action_is_translation_invariant(steps):
    model = Thirring(nt=4, nx=6, mu=0.7)
    z = random_angles(model) + 0.1j
    assert_same_action(model.jet(translated(model, z, steps)).value, model.jet(z).value)


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (Thirring(nt=4, nx=6, mu=0.7), 8),
        pytest.param(Thirring(nt=2, nx=4, ny=4, flavours=2, mu=0.7), 32, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_each_mirror_image_has_the_same_weight(model, count):
    bare = smile(model)
    angles = random_angles(model, 1)
    random = np.random.default_rng(1)
    images = torch.cat([model.mirror(angles, random) for _ in range(400)]).unique(dim=0)
    assert len(images) == count
    assert_same_action(bare.jet(images).value.real, bare.jet(angles).value.real)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nt": 3}, "even"),
        ({"nx": 0}, "even"),
        ({"g2": 0.0}, "g2: must be above 0"),
        ({"ny": 3}, "even"),
        ({"nz": 2}, "needs ny"),
        ({"flavours": 0}, "flavours"),
    ],
)
def test_impossible_parameters_are_refused(change, cause):
    with pytest.raises(ConfigError, match=cause):
        Thirring(**({"nt": 4, "nx": 4, "mu": 0.5} | change))

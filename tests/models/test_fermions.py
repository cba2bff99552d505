"""Models that are declared by their blocks, and subclasses that change a built-in one."""

import numpy as np
import pytest
import torch

from signsub import ConfigError, DiscreteThirring, FermionModel, Mechanics, Thirring, Toy, simulate
from signsub.bench.own_fermions import PlainWilson
from signsub.contours.flow import Flow
from signsub.determinants.dense import Dense
from signsub.determinants.even_odd_solver import EvenOdd
from signsub.jet import Order
from tests import dense
from tests.fermions import Lopsided, Polyakov, Wilson, by_autograd, on_grid
from tests.helpers import assert_agrees, assert_same_action, random_angles, smile

WILSON = Wilson(nt=3, nx=2, mu=0.6)
MODELS = [
    WILSON,
    pytest.param(Wilson(nt=2, nx=3, r=0.6, mass=0.0, mu=-0.4), marks=pytest.mark.slow),
    pytest.param(Wilson(nt=2, nx=1, ny=3, flavours=2, mu=0.5), marks=pytest.mark.slow),
    Lopsided(nt=2, nx=3, mu=0.3),
    pytest.param(Thirring(nt=2, nx=2, ny=2, nz=2, mass=0.2, mu=0.7), marks=pytest.mark.slow),
]


def test_wilson_blocks_make_the_matrix_that_is_written_out():
    parameters = {"nt": 3, "nx": 4, "mass": 0.2, "g2": 1.3, "mu": 0.6}
    model, z = Wilson(**parameters), random_angles(PlainWilson(**parameters)) + 0.1j
    assert_same_action(model.jet(z).value, PlainWilson(**parameters).jet(z).value)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_closed_forms_match_autograd(model):
    angles = random_angles(model, 2)
    found, expected = (
        smile(one).jet(angles, Order.HESSIAN, ["density", "condensate"]) for one in (model, by_autograd(model))
    )
    assert_same_action(found.value, expected.value)
    for name in ("gradient", "curvature", "hessian", "observables", "observable_gradients"):
        torch.testing.assert_close(getattr(found, name), getattr(expected, name), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_slopes_of_the_features_match_differences(model):
    z, link = random_angles(model, 2) + 0.1j, model.size - 2
    step = 1e-5 * (torch.arange(model.size) == link).double()
    ahead, behind = (model.jet(z + way * step, Order.TERMS).features[:, link] for way in (1, -1))
    slopes = model.jet(z, Order.CURVATURE).feature_slopes[:, link]
    torch.testing.assert_close(slopes, (ahead - behind) / 2e-5, rtol=1e-5, atol=1e-7)


def test_the_structure_of_the_blocks_picks_the_solver():
    class Staggered(FermionModel):
        nx: int

        def link_blocks(self, site, nu):
            eta = (-1) ** sum(site[:nu]) * (0.5 if nu else 0.7)
            return eta, -eta

    even, odd = (Staggered(nt=4, nx=nx, mu=0.5) for nx in (2, 3))
    assert [type(model.closed_form_solver) for model in (even, odd, WILSON)] == [EvenOdd, Dense, Dense]
    z = random_angles(even) + 0.1j
    torch.testing.assert_close(*(one.jet(z, Order.HESSIAN).hessian for one in (even, by_autograd(even))))


def test_quadrature_equals_the_trapezoidal_rule_on_a_finer_grid():
    model = Wilson(nt=2, nx=1, r=0.6, mass=0.3, g2=2.0, mu=0.8)
    z = torch.cartesian_prod(*[torch.arange(14).double() * 2 * np.pi / 14] * 4) + 0j
    jet, exact = by_autograd(model).jet(z, observables=["density", "condensate"]), model.exact()
    weight = torch.exp(-jet.value)
    assert exact.log_z == pytest.approx(weight.mean().log().item(), abs=1e-8)
    for name, values in jet.observables.items():
        assert getattr(exact, name) == pytest.approx(((values * weight).sum() / weight.sum()).item(), abs=1e-7)
    assert Wilson(nt=4, nx=2, mu=0.8).exact() is None


def test_only_true_symmetries_make_mirror_images():
    random = np.random.default_rng(1)
    for model, count in ((Wilson(nt=4, nx=3, mu=0.5), 8), (Lopsided(nt=4, nx=3, mu=0.5), 1)):
        angles = random_angles(model, 1)
        assert len(torch.cat([model.mirror(angles, random) for _ in range(100)]).unique(dim=0)) == count


class Pinned(Thirring):
    def action(self, z):
        return super().action(z) - z.cos().sum((1, 2, 3))


@pytest.mark.slow
def test_a_subclass_of_thirring_gets_its_own_action():
    """Its further term only stiffens the links, to those of g2 = 2/3."""
    model, same = Pinned(nt=2, nx=2, mu=0.5), Thirring(nt=2, nx=2, g2=2 / 3, mu=0.5)
    z = random_angles(model) + 0.1j
    torch.testing.assert_close(model.jet(z, Order.HESSIAN).hessian, same.jet(z, Order.HESSIAN).hessian)
    row = simulate(model, subtraction={"kind": "gated", "steps": 30, "pool": 2000}, samples=8000, thermalisation=20)
    assert_agrees(row, "density", same.exact().density, 0.01)
    assert abs(Thirring(nt=2, nx=2, mu=0.5).exact().density - same.exact().density) > 4 * row["density_err"]


@pytest.mark.parametrize(
    "model", [Thirring(nt=2, nx=2, mu=1), DiscreteThirring(nt=2, nx=2, mu=1), Mechanics(nt=2, mu=1), Toy(epsilon=1)]
)
def test_a_new_action_loses_the_old_exact_values(model):
    changed = by_autograd(model)
    assert (model.solvable, changed.solvable, changed.exact()) == (True, False, None)


def test_new_blocks_lose_the_transfer_matrix_but_not_the_quadrature():
    class Heavier(Thirring):
        def site_block(self, site):
            return 0.25

    expected = Thirring(nt=2, nx=2, mass=0.3, mu=0.5).exact()
    assert vars(Heavier(nt=2, nx=2, mu=0.5).exact()) == pytest.approx(vars(expected))
    assert Heavier(nt=4, nx=4, mu=0.5).exact() is None


@pytest.mark.parametrize("model", [Thirring(nt=2, nx=2, mu=0.5), Mechanics(nt=2, mu=0.5), Toy(epsilon=1)], ids=str)
def test_an_unknown_observable_is_refused(model):
    with pytest.raises(ConfigError, match="no observable 'polyakov'"):
        model.jet(random_angles(model) + 0j, observables=["polyakov"])


@pytest.fixture(scope="module")
def loop():
    """Return a model and its Polyakov loop. The loop raises the degree in the time links, to five nodes."""
    model = Thirring(nt=2, nx=2, mass=0.3, mu=0.7)
    z, weights = on_grid(model, 5)
    weights = weights * torch.linalg.det(dense.dirac(model, z.flatten(1), torch.tensor([0.3]).double(), 0.7))
    return model, ((Polyakov(model).value(z) * weights).sum() / weights.sum()).real.item()


@pytest.mark.slow
@pytest.mark.parametrize("subtraction", [None, "heavy_dense", {"kind": "gated", "steps": 150, "pool": 8000}], ids=str)
def test_the_polyakov_loop_matches_quadrature(loop, subtraction):
    model, expected = loop
    contour = {"kind": "smile", "coefficients": [0.3, -0.1]}
    row = simulate(model, contour, subtraction, samples=16_000, thermalisation=20, observables=[Polyakov])
    assert_agrees(row, "polyakov", expected, 0.002 if isinstance(subtraction, dict) else 0.01)


@pytest.mark.parametrize(
    "model",
    [pytest.param(Thirring(nt=2, nx=2, ny=2, mu=0.5), marks=pytest.mark.slow), Wilson(nt=2, nx=2, mu=0.6)],
    ids=str,
)
def test_the_flow_has_the_jacobian_of_its_own_map(model):
    flow, angles, steps = Flow(model, 0.05, 2), random_angles(model, 1), 1e-6 * torch.eye(model.size).double()
    jacobian = (flow.deform(angles + steps)[0] - flow.deform(angles - steps)[0]) / (2 * steps[0, 0])
    assert_same_action(flow.deform(angles)[1], torch.linalg.det(jacobian).log(), 1e-6)

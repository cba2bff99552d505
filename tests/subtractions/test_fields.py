"""Every subtraction that comes from a vector field, with weights far from any trained ones."""

from dataclasses import replace

import pytest
import torch

from signsub import Mechanics, Thirring
from signsub.jet import Order
from tests import dense
from tests.helpers import (
    CURVED,
    exact_values,
    integrate,
    random_angles,
    scrambled,
    smile,
    subtraction_on,
    translated,
    weight,
)

SMALL = {"width": 8, "head": 6, "gates": 3, "cavity": False}
FIELDS = {
    "scaled": ("scaled", {"coefficient": 0.3}),
    "unscaled": ("unscaled", {"coefficient": 0.1}),
    "heat": ("heat", {"coefficient": 0.2}),
    **{f"mlp{depth}": ("mlp", {"depth": depth}) for depth in range(5)},
    "narrow mlp": ("mlp", {"depth": 3, "width": 5}),
    **{f"hybrid{depth}": ("hybrid", {"depth": depth}) for depth in range(3)},
    "gated": ("gated", SMALL),
    "no gates": ("gated", SMALL | {"gates": 0}),
    "no features": ("gated", SMALL | {"link_features": False, "numerator": False}),
    "patch 1": ("gated", SMALL | {"patch": 1}),
    "patch 5": ("gated", SMALL | {"patch": 5}),
}


def make(case, bare):
    kind, options = FIELDS[case]
    subtraction = scrambled(subtraction_on(bare, kind, **options))
    subtraction.calibrate(bare.jet(random_angles(bare.model, 64), Order.CURVATURE, bare.model.observables))
    return subtraction.double()


def field_of(subtraction, jet):
    """Read u off the numerators O w − u·∇O of observables that vanish and have unit gradients."""
    units = torch.eye(jet.gradient.shape[1], dtype=jet.gradient.dtype)
    gradients = {f"link {link}": unit.expand_as(jet.gradient) for link, unit in enumerate(units)}
    zeros = {name: torch.zeros_like(jet.value) for name in gradients}
    numerators = subtraction(replace(jet, observables=zeros, observable_gradients=gradients)).numerators
    return -torch.stack([numerators[name] for name in gradients], 1)


@pytest.fixture(
    scope="module", params=[Thirring(nt=4, nx=2, mu=0.5), Mechanics(nt=4, mu=0.7)], ids=["thirring", "mechanics"]
)
def reference(request):
    angles = random_angles(request.param).requires_grad_()
    return smile(request.param), angles, dense.jet(request.param, angles, CURVED)


@pytest.mark.parametrize("case", FIELDS)
def test_weight_and_numerators_match_autograd(case, reference):
    bare, angles, jet = reference
    subtraction = make(case, bare)
    u = field_of(subtraction, jet)
    factor = 1 + (u * jet.gradient).sum(1) - dense.own_derivative(u, angles).sum(1)
    names = [name for name in jet.observables if name not in subtraction.trained_numerators]
    numerators = {name: jet.observables[name] * factor - (u * jet.observable_gradients[name]).sum(1) for name in names}
    found = subtraction(bare.jet(angles.detach(), subtraction.order, names))
    assert (factor - 1).abs().max() > 1e-2
    torch.testing.assert_close(found.weight, factor, rtol=1e-9, atol=1e-9)
    torch.testing.assert_close(found.numerators, numerators, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("case", FIELDS)
def test_subtraction_leaves_the_integrals_alone(case):
    bare = smile(Mechanics(nt=2, mass=0.1, mu=1.2))
    # CELU's kink slows the trapezoidal rule down from exponential convergence to a power.
    tolerance = 1e-4 if FIELDS[case][0] in ("mlp", "hybrid") else 1e-7
    assert integrate(bare, make(case, bare), 128) == pytest.approx(exact_values(bare.model), abs=tolerance)


@pytest.mark.parametrize("case", ["mlp2", "hybrid0", "gated"])
def test_single_precision_and_slicing_change_next_to_nothing(case):
    bare = smile(Thirring(nt=4, nx=4, mu=0.5))
    subtraction = make(case, bare)
    jet = bare.jet(random_angles(bare.model, 50), subtraction.order, bare.model.observables)
    expected = subtraction(jet)
    subtraction.bytes_per_sample = 2**30
    torch.testing.assert_close(subtraction.float().evaluate(jet), expected, rtol=1e-3, atol=1e-3, check_dtype=False)


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 5)])
def test_gated_is_translation_equivariant(steps):
    bare = smile(Thirring(nt=4, nx=6, mu=0.5))
    subtraction, angles = make("gated", bare), random_angles(bare.model)
    here, there = (
        field_of(subtraction, bare.jet(links, subtraction.order))
        for links in (angles, translated(bare.model, angles, steps))
    )
    torch.testing.assert_close(there, translated(bare.model, here, steps))


def test_gated_subtracts_from_the_numerator_on_its_own():
    bare = smile(Thirring(nt=2, nx=2, mu=0.5))
    subtraction = make("gated", bare)
    name = subtraction.trained_numerators[0]
    jet = bare.jet(random_angles(bare.model), subtraction.order, [name])
    factor, numerators = subtraction(jet)
    shared = jet.observables[name] * factor - (field_of(subtraction, jet) * jet.observable_gradients[name]).sum(1)
    assert (numerators[name] - shared).abs().max() > 1e-3


def test_mlp_has_the_papers_size():
    model = Thirring(nt=4, nx=4, mu=0.5)
    mlp = subtraction_on(weight(model), "mlp", depth=2)
    matrices = [tuple(weights.shape) for weights in mlp.parameters() if weights.ndim == 2]
    assert matrices == [(4 * model.volume, 4 * model.volume)] * 3

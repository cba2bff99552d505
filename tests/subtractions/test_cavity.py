"""The cavity form, with weights far from any trained ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.nn.functional import hardswish, pad

from signsub import Thirring
from signsub.exact.transfer import hopping
from tests import dense
from tests.fermions import Lopsided, Polyakov, Wilson
from tests.helpers import CURVED, pool, random_angles, scrambled, smile, subtraction_on, translated, weight

SMALL = {"width": 8, "head": 6, "gates": 3}
POINTS = 64
CASES = [
    (Thirring(nt=4, nx=2, mu=0.5), {}),
    (Thirring(nt=2, nx=2, mass=0.0, g2=0.4, mu=-1.0), {"patch": 5}),
    (Thirring(nt=2, nx=4, g2=3.0, mu=0.5), {"gates": 0, "patch": 1}),
    (Thirring(nt=4, nx=4, mu=1.0), {"link_features": False, "numerator": False}),
    pytest.param(Thirring(nt=2, nx=2, ny=2, flavours=2, mu=0.5), {}, marks=pytest.mark.slow),
    (Wilson(nt=3, nx=2, mu=0.5), {}),
    pytest.param(Wilson(nt=2, nx=3, r=0.6, mu=0.5), {}, marks=pytest.mark.slow),
    (Lopsided(nt=2, nx=2, flavours=3, mu=0.5), {}),
]


def make(bare, **options):
    subtraction = scrambled(subtraction_on(bare, "gated", **SMALL | options))
    subtraction.calibrate(bare.jet(random_angles(bare.model, 64), observables=bare.model.observables))
    return subtraction.double()


def link_terms(subtraction, jet, described=None):
    """Return each link's part of the subtractions, (batch, link, output), written out from the formula."""
    inputs, profiles = described or subtraction.form.describe(jet)
    first, second, gate_first, gate_last = (layer[:, None] for layer in subtraction.layers)
    gates = hardswish(inputs[..., : subtraction.form.gate_input_count] @ gate_first) @ gate_last
    hidden = (hardswish(hardswish(inputs @ first) @ second) * (1 + gates)).to(profiles.dtype)
    readout = subtraction.form.complex_readout(subtraction.outputs)
    return torch.einsum("cbsh,cbsk,ckho->bcso", hidden, profiles, readout).flatten(1, 2)


def profiles_of(subtraction, z):
    waves = [wave(n * z) for n in (1, 2, 3) for wave in (torch.sin, torch.cos)]
    layout = subtraction.form.layout
    return torch.stack(waves, -1) * torch.tensor(layout.scales) - torch.tensor(layout.offsets)


def describe(subtraction, jet, profiles):
    """Return what the compiled `describe` should, in operations that autograd can follow."""
    model, turn, angles = subtraction.model, torch.exp(1j * jet.z), jet.x
    b, r, (p, q, *_) = model.stiffness, hopping(model.g2), jet.features.unbind(2)
    factors = torch.stack([1 - p - q + r * (p / turn + q * turn), p / turn, q * turn], 2)
    action = jet.value[:, None] - factors[..., 0].log() + b * (jet.z.cos() - r) + jet.tangent.log()
    component = torch.eye(2).double().repeat_interleave(model.volume, 0)
    sums = [
        (wave @ component)[:, None] - own[..., None] * component
        for wave, own in ((angles.cos(), angles.cos() - r), (angles.sin(),) * 2)
    ]
    scalars = subtraction.form.whitening(torch.cat([action.real[..., None], *sums], 2)).clamp(-8, 8)
    phases = torch.stack([torch.ones_like(angles), action.imag.cos(), action.imag.sin()], 2)
    features = torch.view_as_real(torch.cat([factors[..., 1:], jet.features[..., 2:]], 2) / factors[..., :1]).flatten(2)
    features = features / (0.25 + features.square().sum(2, keepdim=True) / 16).sqrt()
    waves = pad(torch.stack([angles.cos(), angles.sin()], 2), (0, 0, 0, 1))
    inputs = torch.cat(
        [
            phases,
            scalars,
            features,
            waves[:, torch.from_numpy(model.field_lattice.neighbours(3)).flatten(0, 1)].flatten(2),
        ],
        2,
    )
    products = (profiles[..., None] * factors[:, :, None]).flatten(2)
    return tuple(part.unflatten(1, (2, -1)).transpose(0, 1) for part in (inputs, products))


def dense_jet(model, angles):
    heights = sum(n * c * -torch.sin(n * angles) for n, c in enumerate(CURVED)) * dense.links(model)[3]
    return replace(dense.jet(model, angles, CURVED), tangent=1 + 1j * heights)


def test_weight_and_numerators_are_the_sums_of_the_links_terms():
    bare = smile(Thirring(nt=4, nx=2, mu=0.5).measuring([Polyakov], "bosonic"))
    subtraction = make(bare)
    jet = bare.jet(random_angles(bare.model), subtraction.order, bare.model.observables)
    change, density, condensate, loop = link_terms(subtraction, jet).sum(1).unbind(1)
    outputs = {"density_bosonic": density, "condensate": condensate, "polyakov": loop}
    extras = {"density": 0} | {name: part * subtraction.numerator_unit(name) / 8**0.5 for name, part in outputs.items()}
    pairs = zip(bare.model.observables, subtraction.means, strict=True)
    expected = {name: jet.observables[name] + mean * change + extras[name] for name, mean in pairs}
    assert min(part.abs().max() for part in (change, density, condensate, loop)) > 1e-2
    torch.testing.assert_close(tuple(subtraction(jet)), (1 + change, expected))


def test_compiled_inputs_match_the_dense_determinant():
    model = Thirring(nt=4, nx=2, mu=0.5)
    bare = smile(model)
    angles = random_angles(model)
    subtraction, jet = make(bare), dense_jet(model, angles.clone().requires_grad_())
    expected = describe(subtraction, jet, profiles_of(subtraction, jet.z))
    torch.testing.assert_close(subtraction.form.describe(bare.jet(angles, subtraction.order)), expected)


@pytest.mark.parametrize(("model", "options"), CASES)
def test_fused_network_is_the_one_that_trains(model, options):
    bare = smile(model)
    subtraction = make(bare, **options)
    jet = bare.jet(random_angles(model), subtraction.order, model.observables)
    trained = subtraction(jet)
    with torch.no_grad():
        torch.testing.assert_close(tuple(subtraction(jet)), tuple(trained))


@pytest.mark.parametrize(("model", "options"), CASES)
@pytest.mark.parametrize("curved", [True, False])
def test_each_links_term_integrates_to_zero_over_that_link(model, options, curved):
    bare = smile(model) if curved else weight(model)
    subtraction = make(bare, **options)
    for link in range(0, model.size, 3):
        angles = random_angles(model, 1).repeat(POINTS, 1)
        angles[:, link] = torch.arange(POINTS).double() * (2 * math.pi / POINTS)
        jet = bare.jet(angles, subtraction.order)
        integrand = link_terms(subtraction, jet)[:, link] * torch.exp(jet.value.real.min() - jet.value)[:, None]
        assert (integrand.sum(0).abs() < 1e-9 * integrand.abs().sum(0)).all()


def test_weight_is_the_autograd_divergence_of_a_periodic_field():
    """v_l is the link's term with ω ψ replaced by its antiderivative, ω = e^{b cos z} being the link's own weight."""
    model = Thirring(nt=2, nx=4, mu=0.5)
    bare = smile(model)
    angles = random_angles(model).requires_grad_()
    subtraction, jet = make(bare), dense_jet(model, angles)
    grid = torch.arange(POINTS).double() * (2 * math.pi / POINTS)
    on_grid = profiles_of(subtraction, grid).unbind(1)
    modes = torch.tensor([n for n in range(-24, 25) if n])
    series = [torch.fft.fft(torch.exp(model.stiffness * grid.cos()) * psi)[modes] / POINTS for psi in on_grid]
    waves = torch.exp(1j * modes * jet.z[..., None]) / (1j * modes)
    own_weight = torch.exp(model.stiffness * jet.z.cos()) * jet.tangent
    found = subtraction(bare.jet(angles.detach(), subtraction.order)).weight
    antiderivatives = waves @ torch.stack(series, 1) / own_weight[..., None]
    u = -link_terms(subtraction, jet, describe(subtraction, jet, antiderivatives))[..., 0]
    expected = 1 + (u * jet.gradient).sum(1) - dense.own_derivative(u, angles).sum(1)
    torch.testing.assert_close(found, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("flavours", [1, 2, 3])
def test_weight_has_a_simple_pole_at_a_zero_of_the_determinant(flavours):
    """Only then has it a variance under |det K|ⁿ."""
    bare = weight(Thirring(nt=2, nx=2, flavours=flavours, mu=0.5))
    model, subtraction, z = bare.model, make(bare), random_angles(bare.model, 1) + 0j
    p, q = model.jet(z, subtraction.order).features[0, 0, :2].tolist()
    z[0, 0] += -1j * np.log(np.roots([p, 1 - p - q, q])[0])
    steps = torch.tensor([[1e-4], [1e-5]]).double() * (torch.arange(model.size) == 0)
    far, near = subtraction(model.jet(z + steps, subtraction.order)).weight.abs().tolist()
    assert near / far == pytest.approx(10, rel=0.05)


def test_inputs_stay_moderate_where_the_action_hardly_varies():
    bare = weight(Thirring(nt=4, nx=4, g2=1000.0, mu=3.0))
    subtraction = subtraction_on(bare, "gated")
    jet = bare.jet(bare.variables.restore(pool(bare, 1024)), subtraction.order, bare.model.observables)
    subtraction.calibrate(jet)
    assert subtraction.form.describe(jet)[0].abs().max() < 10


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 5)])
def test_weight_is_translation_invariant(steps):
    bare = smile(Thirring(nt=4, nx=6, mu=0.5))
    subtraction, angles = make(bare), random_angles(bare.model)
    here, there = (
        subtraction(bare.jet(links, subtraction.order)).weight
        for links in (angles, translated(bare.model, angles, steps))
    )
    torch.testing.assert_close(here, there)

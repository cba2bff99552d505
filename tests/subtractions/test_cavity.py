"""The cavity form, with weights far from any trained ones."""

import math
from dataclasses import replace

import pytest
import torch

from signsub import Thirring
from signsub.contours.real import Real
from signsub.contours.smile import Smile
from signsub.subtractions.gated import gated
from tests import dense
from tests.helpers import CURVED, random_angles, scrambled, seeded, translated

SMALL = {"width": 8, "head": 6, "gates": 3}
POINTS = 64


def make(contour, **options):
    subtraction = scrambled(seeded(gated, contour.model, **SMALL | options))
    subtraction.calibrate(contour.jet(random_angles(contour.model, 64), observables=contour.model.observables))
    return subtraction.double()


def link_terms(subtraction, jet):
    """Return each link's part of the subtractions, (batch, link, output), written out from the formula."""
    links = subtraction.links(jet)
    hidden = subtraction.hidden(jet, links).unflatten(1, (len(jet.value), -1))
    parts = torch.einsum("cbsh,choqk->bcsokq", hidden, subtraction.readout).flatten(1, 2)
    profiles = torch.stack(subtraction.profiles(links), 2) * links.ratio[..., None]
    return (torch.view_as_complex(parts.contiguous()) * profiles[:, :, None]).sum(3)


def dense_jet(model, angles):
    heights = sum(n * c * -torch.sin(n * angles) for n, c in enumerate(CURVED)) * dense.links(model)[3]
    return replace(dense.jet(model, angles, CURVED), tangent=1 + 1j * heights)


def test_weight_and_numerators_are_the_sums_of_the_links_terms():
    contour = Smile(Thirring(nt=4, nx=2, mu=0.5), coefficients=CURVED)
    subtraction = make(contour)
    jet = contour.jet(random_angles(contour.model), subtraction.order, contour.model.observables)
    change, density, condensate = link_terms(subtraction, jet).sum(1).unbind(1)
    extras = {"density": 0, "density_bosonic": density / 8**0.5, "condensate": condensate / 8**0.5}
    pairs = zip(contour.model.observables, subtraction.means, strict=True)
    expected = {name: jet.observables[name] + mean * change + extras[name] for name, mean in pairs}
    assert min(part.abs().max() for part in (change, density, condensate)) > 1e-2
    torch.testing.assert_close(tuple(subtraction(jet)), (1 + change, expected))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Thirring(nt=4, nx=2, mu=0.5), {}),
        (Thirring(nt=2, nx=2, mass=0.0, g2=0.4, mu=-1.0), {"patch": 5}),
        (Thirring(nt=2, nx=4, g2=3.0, mu=0.5), {"gates": 0, "patch": 1}),
        (Thirring(nt=4, nx=4, mu=1.0), {"link_features": False, "numerator": False}),
    ],
)
@pytest.mark.parametrize("curved", [True, False])
def test_each_links_term_integrates_to_zero_over_that_link(model, options, curved):
    contour = Smile(model, coefficients=CURVED) if curved else Real(model)
    subtraction = make(contour, **options)
    for link in range(0, model.size, 3):
        angles = random_angles(model, 1).repeat(POINTS, 1)
        angles[:, link] = torch.arange(POINTS).double() * (2 * math.pi / POINTS)
        jet = contour.jet(angles, subtraction.order)
        integrand = link_terms(subtraction, jet)[:, link] * torch.exp(jet.value.real.min() - jet.value)[:, None]
        assert (integrand.sum(0).abs() < 1e-9 * integrand.abs().sum(0)).all()


def test_weight_is_the_autograd_divergence_of_a_periodic_field():
    """v_l is the link's term with ω ψ replaced by its antiderivative, ω = e^{b cos z} being the link's own weight."""
    model = Thirring(nt=2, nx=4, mu=0.5)
    contour, angles = Smile(model, coefficients=CURVED), random_angles(model).requires_grad_()
    subtraction, jet = make(contour), dense_jet(model, angles)
    grid = torch.arange(POINTS).double() * (2 * math.pi / POINTS)
    on_grid = subtraction.profiles(subtraction.links(jet)._replace(sin=grid.sin(), cos=grid.cos()))
    modes = torch.tensor([n for n in range(-24, 25) if n])
    series = [torch.fft.fft(torch.exp(model.stiffness * grid.cos()) * psi)[modes] / POINTS for psi in on_grid]
    waves = torch.exp(1j * modes * jet.z[..., None]) / (1j * modes)
    own_weight = torch.exp(model.stiffness * jet.z.cos()) * jet.tangent
    found = subtraction(contour.jet(angles.detach(), subtraction.order)).weight
    subtraction.profiles = lambda links: [waves @ coefficients / own_weight for coefficients in series]
    u = -link_terms(subtraction, jet)[..., 0]
    weight = 1 + (u * jet.gradient).sum(1) - dense.own_derivative(u, angles).sum(1)
    torch.testing.assert_close(found, weight, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("steps", [(1, 0), (0, 1), (3, 5)])
def test_weight_is_translation_invariant(steps):
    contour = Smile(Thirring(nt=4, nx=6, mu=0.5), coefficients=CURVED)
    subtraction, angles = make(contour), random_angles(contour.model)
    here, there = (
        subtraction(contour.jet(links, subtraction.order)).weight
        for links in (angles, translated(contour.model, angles, steps))
    )
    torch.testing.assert_close(here, there)

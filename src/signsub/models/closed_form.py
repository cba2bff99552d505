"""The jet of a fermion model, from the expansion of its determinant."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from signsub.determinants.solver import Expansion, Solver, term_charges
from signsub.jet import ActionJet, Order
from signsub.models.auxiliary import AuxiliaryFieldModel


def link_factors(model: AuxiliaryFieldModel, z: Tensor) -> Tensor:
    """Return U = e^{iz + μδ}; the last axis runs over links."""
    angles = z.real.contiguous()
    is_temporal = torch.arange(model.size) < model.volume
    modulus = torch.exp(model.mu * is_temporal.double() - z.imag.contiguous())
    return torch.complex(modulus * angles.cos(), modulus * angles.sin())


def closed_form_jet(
    model: AuxiliaryFieldModel,
    solver: Solver,
    flavours: int,
    stiffness: float,
    z: Tensor,
    order: Order,
    observables: Sequence[str],
) -> ActionJet:
    """Return S and its derivatives. In a link's c_k, ∂ log det K = i Σ k c_k and ∂² det K = −det K Σ k² c_k."""
    by_mu = order >= Order.GRADIENT and "density" in observables
    by_mass = order >= Order.GRADIENT and "condensate" in observables
    det = solver.expand(link_factors(model, z), by_mu, by_mass, order == Order.HESSIAN)
    sine, cosine = _sine_and_cosine(z, stiffness)
    action = stiffness * model.size - cosine.sum(1) - flavours * det.log
    values = {name: _observable(name, model.volume, flavours, det, sine) for name in observables}
    if order == Order.VALUE:
        return ActionJet(z, action, observables=values)
    if order == Order.TERMS:
        return ActionJet(z, action, features=det.terms, observables=values)

    force = _force(det.terms)
    gradient = torch.sub(sine, force, alpha=flavours)
    slopes = {name: _observable_gradient(name, model.volume, flavours, det, cosine) for name in observables}
    jet = ActionJet(z, action, gradient, observables=values, observable_gradients=slopes)
    if order == Order.GRADIENT:
        return jet

    charges = term_charges(solver.rank)
    curvature = torch.addcmul(cosine, force, force, value=flavours)
    for index, k in enumerate(charges[: 2 * solver.rank]):
        curvature.add_(det.terms[..., index], alpha=flavours * k * k)
    log_slopes = 1j * torch.tensor(charges, dtype=torch.complex128) - force[..., None]
    jet = replace(jet, curvature=curvature, features=det.terms, feature_slopes=log_slopes.mul_(det.terms))
    if order == Order.CURVATURE:
        return jet
    return replace(jet, hessian=torch.diagonal_scatter(-flavours * det.mixed, curvature, dim1=1, dim2=2))


def _force(terms: Tensor) -> Tensor:
    """Return ∂ log det K in each link."""
    total = terms[..., 0] - terms[..., 1]
    for k in range(2, (terms.shape[-1] - 1) // 2):
        total.add_(terms[..., 2 * k - 2] - terms[..., 2 * k - 1], alpha=k)
    return 1j * total


def _observable(name: str, volume: int, flavours: int, det: Expansion, sine: Tensor) -> Tensor:
    """The first `volume` links are the temporal ones."""
    if name == "density_bosonic":
        return -1j * sine[:, :volume].mean(1)
    if name == "density":
        return flavours / volume * (-1j * _force(det.terms[:, :volume]).sum(1))
    return flavours / volume * det.mass_slope


def _observable_gradient(name: str, volume: int, flavours: int, det: Expansion, cosine: Tensor) -> Tensor:
    if name == "density_bosonic":
        in_time = -1j / volume * cosine[:, :volume]
        return torch.nn.functional.pad(in_time, (0, cosine.shape[1] - volume))
    return flavours / volume * (det.mu_response if name == "density" else det.mass_response)


def _sine_and_cosine(z: Tensor, scale: float) -> tuple[Tensor, Tensor]:
    """Return scale · (sin z, cos z) from real functions, which torch vectorises and its complex ones not."""
    angles = z.real.contiguous()
    sin = angles.sin()
    cos = angles.cos()
    growth = z.imag.contiguous().exp()
    rising = scale / 2 * growth
    falling = scale / 2 / growth
    cosh = rising + falling
    sinh = rising - falling
    return torch.complex(sin * cosh, cos * sinh), torch.complex(cos * cosh, -sin * sinh)

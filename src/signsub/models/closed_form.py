"""The jet of a fermion model, from the expansion of its determinant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from signsub.determinants.solver import Expansion, Solver, term_charges
from signsub.jet import ActionJet, Order

if TYPE_CHECKING:
    from signsub.models.fermions import FermionModel


def link_factors(model: "FermionModel", z: Tensor) -> Tensor:
    """Return U = e^{iz + μδ}; the last axis runs over links."""
    real = z.real.contiguous()
    modulus = torch.exp(model.mu * (torch.arange(model.size) < model.volume).double() - z.imag.contiguous())
    return torch.complex(modulus * real.cos(), modulus * real.sin())


def closed_form_jet(
    model: "FermionModel", solver: Solver, z: Tensor, order: Order, observables: Sequence[str]
) -> ActionJet:
    """Return S and its derivatives. In a link's c_k, ∂ log det K = i Σ k c_k and ∂² det K = −det K Σ k² c_k."""
    by_mu, by_mass = (order >= Order.GRADIENT and name in observables for name in ("density", "condensate"))
    det, n = solver.expand(link_factors(model, z), by_mu, by_mass, order == Order.HESSIAN), model.flavours
    sine, cosine = _sine_and_cosine(z, model.stiffness)
    values = {name: _value(model, name, det, sine) for name in observables}
    value = model.stiffness * model.size - cosine.sum(1) - n * det.log
    if order <= Order.TERMS:
        jet = ActionJet(z, value, observables=values)
        return jet if order == Order.VALUE else replace(jet, features=det.terms)
    charges, force = term_charges(solver.rank), _force(det.terms)
    slopes = {name: _gradient(model, name, det, cosine) for name in observables}
    jet = ActionJet(z, value, torch.sub(sine, force, alpha=n), observables=values, observable_gradients=slopes)
    if order == Order.GRADIENT:
        return jet
    curvature = torch.addcmul(cosine, force, force, value=n)
    for index, k in enumerate(charges[: 2 * solver.rank]):
        curvature.add_(det.terms[..., index], alpha=n * k * k)
    slopes_in_link = (1j * torch.tensor(charges, dtype=torch.complex128) - force[..., None]).mul_(det.terms)
    jet = replace(jet, curvature=curvature, features=det.terms, feature_slopes=slopes_in_link)
    if order == Order.HESSIAN:
        jet = replace(jet, hessian=torch.diagonal_scatter(-n * det.mixed, curvature, dim1=1, dim2=2))
    return jet


def _force(terms: Tensor) -> Tensor:
    total = terms[..., 0] - terms[..., 1]
    for k in range(2, (terms.shape[-1] - 1) // 2):
        total.add_(terms[..., 2 * k - 2] - terms[..., 2 * k - 1], alpha=k)
    return 1j * total


def _value(model: "FermionModel", name: str, det: Expansion, sine: Tensor) -> Tensor:
    if name == "density_bosonic":
        return -1j * sine[:, : model.volume].mean(1)
    slopes = {
        "condensate": lambda: det.mass_slope,
        "density": lambda: -1j * _force(det.terms[:, : model.volume]).sum(1),
    }
    return model.flavours / model.volume * slopes[name]()


def _gradient(model: "FermionModel", name: str, det: Expansion, cosine: Tensor) -> Tensor:
    if name == "density_bosonic":
        return torch.nn.functional.pad(-1j / model.volume * cosine[:, : model.volume], (0, model.size - model.volume))
    return model.flavours / model.volume * {"density": det.mu_response, "condensate": det.mass_response}[name]


def _sine_and_cosine(z: Tensor, scale: float) -> tuple[Tensor, Tensor]:
    """Return scale · (sin z, cos z) from real functions, which torch vectorises and its complex ones not."""
    real, growth = z.real.contiguous(), z.imag.contiguous().exp()
    sin, cos = real.sin(), real.cos()
    rising, falling = scale / 2 * growth, scale / 2 / growth
    cosh, sinh = rising + falling, rising - falling
    return torch.complex(sin * cosh, cos * sinh), torch.complex(cos * cosh, -sin * sinh)

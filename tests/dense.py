"""The fermion models written out from their definitions: dense matrices, and every derivative by autograd."""

import numpy as np
import torch

from signsub import Mechanics
from signsub.jet import ActionJet


def derivative(values, inputs, again=True):
    """Return the derivative of each sample's complex value in that sample's real inputs."""
    parts = [
        torch.autograd.grad(part.sum(), inputs, retain_graph=True, create_graph=again, materialize_grads=True)[0]
        for part in (values.real, values.imag)
    ]
    return torch.complex(*parts)


def jacobian(values, inputs):
    """Return ∂ values / ∂ inputs with no graph of its own: differentiating that again would take minutes."""
    return torch.stack([derivative(column, inputs, again=False) for column in values.unbind(1)], 1)


def own_derivative(values, inputs):
    """Return ∂ values[:, l] / ∂ inputs[:, l]."""
    return jacobian(values, inputs).diagonal(dim1=1, dim2=2)


def links(model):
    """Return each link's start, end, η and whether it is temporal."""
    extents = model.shape[1:]
    rows = []
    for nu, *site in np.ndindex(model.shape):
        ahead = [(x + (axis == nu)) % extents[axis] for axis, x in enumerate(site)]
        ends = [int(np.ravel_multi_index(end, extents)) for end in (site, ahead)]
        rows.append((*ends, (-1) ** sum(site[:nu]) if nu else (-1) ** (site[0] == 0), nu == 0))
    return torch.tensor(rows).T


def hops(model, z, mu):
    _, _, eta, temporal = links(model)
    exponent = 1j * z + mu * temporal.double()
    return eta * exponent.exp() / 2, -eta * (-exponent).exp() / 2


def dirac(model, z, mass, mu):
    start, end, _, _ = links(model)
    forward, backward = hops(model, z, mu)
    unit = torch.eye(model.volume, dtype=torch.complex128)
    hopping = (unit[start].T * forward[:, None]) @ unit[end] + (unit[end].T * backward[:, None]) @ unit[start]
    return mass[..., None] * unit + hopping


def stiffness(model):
    return (0.5 if isinstance(model, Mechanics) else 2 * model.flavours) / model.g2


def action(model, z):
    """Return S, and the observables as derivatives of log det K in each sample's own mass and μ."""
    mass, mu = (torch.full((len(z), 1), x, dtype=torch.float64, requires_grad=True) for x in (model.mass, model.mu))
    log_det = getattr(model, "flavours", 1) * torch.linalg.det(dirac(model, z, mass, mu)).log()
    observables = {
        "density": derivative(log_det, mu)[:, 0] / model.volume,
        "condensate": derivative(log_det, mass)[:, 0] / model.volume,
        "density_bosonic": -1j * stiffness(model) * z[:, : model.volume].sin().mean(1),
    }
    return stiffness(model) * (1 - z.cos()).sum(1) - log_det, observables


def link_features(model, z):
    """Return the Thirring model's P, Q, R, and the scaled G_xx at both ends of each link."""
    start, end, _, _ = links(model)
    green = torch.linalg.inv(dirac(model, z, torch.tensor([model.mass], dtype=torch.float64), model.mu))
    forward, backward = hops(model, z, model.mu)
    p, q = forward * green[:, end, start], backward * green[:, start, end]
    here, there = green[:, start, start], green[:, end, end]
    cross = p * q - forward * backward * here * there
    scale = model.mass / (8 * model.mass**2 + 1e-6)
    return torch.stack([p - cross, q - cross, cross, scale * here, scale * there], 2)


def jet(model, angles, coefficients=(0.0,)):
    """Return the whole jet on the contour Im z₀ = Σ c_n cos nA₀, still differentiable in what a field sees."""
    height = sum(c * torch.cos(n * angles) for n, c in enumerate(coefficients)) * links(model)[3]
    z = torch.complex(angles, height)
    bare, observables = action(model, z)
    tangent = derivative(z.sum(1), angles)
    value = bare - tangent.log().sum(1)
    gradient = derivative(value, angles)
    hessian = jacobian(gradient, angles)
    holomorphic = derivative(bare, angles) / tangent
    features = holomorphic[..., None] if isinstance(model, Mechanics) else link_features(model, z)
    return ActionJet(
        z=z,
        value=value,
        gradient=gradient,
        curvature=hessian.diagonal(dim1=1, dim2=2),
        hessian=hessian,
        features=features,
        feature_slopes=torch.stack([own_derivative(feature, angles) for feature in features.unbind(2)], 2),
        observables={name: found.detach() for name, found in observables.items()},
        observable_gradients={name: derivative(found, angles, again=False) for name, found in observables.items()},
    )

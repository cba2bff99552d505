"""Derivatives of holomorphic functions by autograd."""

import torch
from torch import Tensor


def derivative(value: Tensor, z: Tensor, again: bool = False) -> Tensor:
    """Return d value / dz for a holomorphic function, of which autograd gives the conjugate."""
    if not value.requires_grad:
        return torch.zeros_like(z)
    (slope,) = torch.autograd.grad(value.real.sum(), z, retain_graph=True, create_graph=again, materialize_grads=True)
    return slope.conj().resolve_conj()


def hessian_times(gradient: Tensor, z: Tensor, vector: Tensor) -> Tensor:
    """Return the Hessian times a vector, in one backward pass. The gradient must have been taken with `again`."""
    return derivative((gradient * vector).sum(1), z)


def hessian_diagonal(gradient: Tensor, z: Tensor, colours: Tensor) -> Tensor:
    """Return the Hessian's diagonal, in one pass for each colour. No two variables of one colour may be coupled."""
    diagonal = torch.zeros_like(z)
    for colour in colours.unique():
        has_colour = colours == colour
        diagonal = torch.where(has_colour, hessian_times(gradient, z, has_colour), diagonal)
    return diagonal

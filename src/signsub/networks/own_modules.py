"""Calling and differentiating a user's torch module, which maps angles to one number for each angle."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from signsub.errors import ConfigError

COPIES_AT_ONCE = 2048


def prepared(module: nn.Module, shape: tuple[int, ...]) -> nn.Module:
    """Return the module in double precision, with any dropout off and any lazy layer given its size."""
    for tensor in (*module.double().eval().parameters(), *module.buffers()):
        if tensor.is_complex():
            tensor.data = tensor.data.to(torch.complex128)
    with torch.no_grad():
        call(module, shape, torch.ones(2, math.prod(shape), dtype=torch.float64))
    return module


def learns(module: nn.Module) -> bool:
    """Return whether there is anything to train."""
    return any(parameter.requires_grad for parameter in module.parameters())


def call(module: nn.Module, shape: tuple[int, ...], angles: Tensor) -> Tensor:
    """Return the module's flat output for flat angles. The module itself sees them in the model's shape."""
    output = module(shaped := angles.reshape(-1, *shape))
    if not isinstance(output, Tensor) or output.shape != shaped.shape:
        found = f"shape {tuple(output.shape)}" if isinstance(output, Tensor) else f"a {type(output).__name__}"
        raise ConfigError(
            f"{type(module).__name__}.forward must return a tensor with one number for each angle, "
            f"of shape {tuple(shaped.shape)}, not {found}"
        )
    return output.flatten(1).to(torch.promote_types(output.dtype, torch.float64))


def with_jacobian(function: Callable[[Tensor], Tensor], angles: Tensor) -> tuple[Tensor, Tensor]:
    """Return f and ∂f_l/∂A_k, (batch, l, k). Copy l of a sample gives row l, so one backward pass finds them all."""
    size, training, parts = angles.shape[1], torch.is_grad_enabled(), []
    for chunk in angles.detach().split(max(COPIES_AT_ONCE // size, 1)):
        with torch.enable_grad():
            copies = chunk.repeat_interleave(size, 0).requires_grad_()
            values = function(copies).view(-1, size, size).diagonal(dim1=1, dim2=2)
            rows = _gradient(values.real, copies, training)
            rows = torch.complex(rows, _gradient(values.imag, copies, training)) if values.is_complex() else rows
        parts.append((values if training else values.detach(), rows.view(-1, size, size)))
    values, rows = map(torch.cat, zip(*parts, strict=True))
    return values, rows


@contextmanager
def disturbed(module: nn.Module) -> Iterator[None]:
    """Move the trainable weights for a while. A last layer that starts at zero would hide what the module can do."""
    moved, generator = [part for part in module.parameters() if part.requires_grad], torch.Generator().manual_seed(0)
    kept = [part.detach().clone() for part in moved]
    for part in moved:
        part.data += 0.1 * torch.randn(part.shape, generator=generator)
    try:
        yield
    finally:
        for part, value in zip(moved, kept, strict=True):
            part.data.copy_(value)


def _gradient(values: Tensor, inputs: Tensor, again: bool) -> Tensor:
    if not values.requires_grad:
        return torch.zeros_like(inputs)
    return torch.autograd.grad(values.sum(), inputs, retain_graph=True, create_graph=again, materialize_grads=True)[0]

"""Calling and differentiating a user's torch module, which maps a configuration to one number for each variable."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from signsub.errors import ConfigError

COPIES_AT_ONCE = 2048  # bounds the memory of `with_jacobian`


def prepared(module: nn.Module, shape: tuple[int, ...]) -> nn.Module:
    """Return the module in double precision, with any dropout off and any lazy layer given its size."""
    module.double().eval()
    for tensor in (*module.parameters(), *module.buffers()):
        if tensor.is_complex():  # `double` leaves these alone
            tensor.data = tensor.data.to(torch.complex128)
    with torch.no_grad():
        call(module, shape, torch.ones(2, math.prod(shape), dtype=torch.float64))
    return module


def learns(module: nn.Module) -> bool:
    """Return whether there is anything to train."""
    return any(parameter.requires_grad for parameter in module.parameters())


def call(module: nn.Module, shape: tuple[int, ...], configurations: Tensor) -> Tensor:
    """Return the module's flat output for flat configurations. The module itself sees them in the model's shape."""
    shaped = configurations.reshape(-1, *shape)
    output = module(shaped)
    if not isinstance(output, Tensor) or output.shape != shaped.shape:
        found = f"shape {tuple(output.shape)}" if isinstance(output, Tensor) else f"a {type(output).__name__}"
        raise ConfigError(
            f"{type(module).__name__}.forward must return a tensor with one number for each angle or real field, "
            f"of shape {tuple(shaped.shape)}, not {found}"
        )
    return output.flatten(1).to(torch.promote_types(output.dtype, torch.float64))


def with_jacobian(function: Callable[[Tensor], Tensor], configurations: Tensor) -> tuple[Tensor, Tensor]:
    """Return f, and its Jacobian (batch, l, k): the derivative of f_l in variable k.

    Each configuration is copied once for each variable. Copy l gives row l, so one backward pass finds all rows.
    """
    size = configurations.shape[1]
    training = torch.is_grad_enabled()
    chunk_size = max(COPIES_AT_ONCE // size, 1)
    all_values = []
    jacobians = []
    for chunk in configurations.detach().split(chunk_size):
        with torch.enable_grad():
            copies = chunk.repeat_interleave(size, 0).requires_grad_()
            values = function(copies).view(-1, size, size).diagonal(dim1=1, dim2=2)  # f_l of copy l
            rows = _gradient(values.real, copies, training)
            if values.is_complex():
                rows = torch.complex(rows, _gradient(values.imag, copies, training))
        all_values.append(values if training else values.detach())
        jacobians.append(rows.view(-1, size, size))
    return torch.cat(all_values), torch.cat(jacobians)


@contextmanager
def disturbed(module: nn.Module) -> Iterator[None]:
    """Move the trainable weights for a while. A last layer that starts at zero would hide what the module can do."""
    generator = torch.Generator().manual_seed(0)
    trainable = [parameter for parameter in module.parameters() if parameter.requires_grad]
    originals = [parameter.detach().clone() for parameter in trainable]
    for parameter in trainable:
        parameter.data += 0.1 * torch.randn(parameter.shape, generator=generator)
    try:
        yield
    finally:
        for parameter, original in zip(trainable, originals, strict=True):
            parameter.data.copy_(original)


def _gradient(values: Tensor, inputs: Tensor, differentiable: bool) -> Tensor:
    """Return the gradient of Σ values, which is zero if they do not depend on the inputs."""
    if not values.requires_grad:
        return torch.zeros_like(inputs)
    [gradient] = torch.autograd.grad(
        values.sum(), inputs, retain_graph=True, create_graph=differentiable, materialize_grads=True
    )
    return gradient

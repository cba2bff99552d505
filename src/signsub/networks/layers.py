"""Layers that carry a tangent along with their value, so that a divergence is exact and cheap.

A *tangent* is a value's derivative in one variable, as in forward-mode differentiation.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from signsub.compiled import kernel


def weights(*shape: int, gain: float = 1.0) -> nn.Parameter:
    """Return random weights (..., inputs, outputs) that keep the scale of their inputs, times `gain`."""
    fan_in = max(shape[-2], 1)
    return nn.Parameter(torch.randn(shape) * gain / math.sqrt(fan_in))


def squash(value: Tensor, slope: Tensor) -> tuple[Tensor, Tensor]:
    """Return y/√(1 + |y|²) and its derivative, for complex y, with real and imaginary parts side by side."""
    real = value.real.contiguous()
    imaginary = value.imag.contiguous()
    real_slope = slope.real.contiguous()
    imaginary_slope = slope.imag.contiguous()
    scale = torch.rsqrt(1 + real * real + imaginary * imaginary)
    real = real * scale
    imaginary = imaginary * scale
    radial = real * real_slope + imaginary * imaginary_slope  # the derivative of 1/scale
    slopes = [(real_slope - real * radial) * scale, (imaginary_slope - imaginary * radial) * scale]
    return torch.cat([real, imaginary], -1), torch.cat(slopes, -1)


def activate(value: Tensor, tangent: Tensor) -> tuple[Tensor, Tensor]:
    """Return φ(x) and φ'(x) · tangent, for φ = x (1 + x/√(1 + x²))/2, a SiLU-like curve that needs no exponential."""
    return _Activation.apply(value, tangent)


@kernel
def _forward(x: np.ndarray, tangent: np.ndarray, out: np.ndarray, tangent_out: np.ndarray) -> None:
    """Fill `out` with φ(x), and `tangent_out` with φ'(x) · tangent."""
    one = np.float32(1)  # a bare constant would turn single precision into double
    half = np.float32(0.5)
    for i in range(len(x)):
        inverse_root = one / np.sqrt(one + x[i] * x[i])
        step = x[i] * inverse_root  # a smooth step from −1 to 1
        slope = half * (one + step * (one + inverse_root * inverse_root))
        out[i] = half * x[i] * (one + step)
        tangent_out[i] = slope * tangent[i]


@kernel
def _backward(
    x: np.ndarray,
    tangent: np.ndarray,
    by_out: np.ndarray,
    by_tangent_out: np.ndarray,
    by_x: np.ndarray,
    by_tangent: np.ndarray,
) -> None:
    """Fill `by_x` and `by_tangent`, the gradients in the inputs of `_forward`, from those in its outputs."""
    one = np.float32(1)
    half = np.float32(0.5)
    for i in range(len(x)):
        inverse_root = one / np.sqrt(one + x[i] * x[i])
        step = x[i] * inverse_root
        slope = half * (one + step * (one + inverse_root * inverse_root))
        curvature = inverse_root * inverse_root * inverse_root * (one - (one + half) * step * step)
        by_x[i] = slope * by_out[i] + curvature * tangent[i] * by_tangent_out[i]
        by_tangent[i] = slope * by_tangent_out[i]


def _run(elementwise: Callable[..., None], *inputs: Tensor) -> tuple[Tensor, Tensor]:
    """Call a kernel on flat views of its inputs and of two new outputs, and return those outputs."""
    first = torch.empty(inputs[0].shape, dtype=inputs[0].dtype)
    second = torch.empty_like(first)
    arrays = [tensor.detach().contiguous().view(-1).numpy() for tensor in (*inputs, first, second)]
    elementwise(*arrays)
    return first, second


class _Activation(torch.autograd.Function):
    """One pass over memory each way, where torch's own operations would take about ten."""

    @staticmethod
    def forward(ctx: Any, value: Tensor, tangent: Tensor) -> tuple[Tensor, Tensor]:
        ctx.save_for_backward(value, tangent)
        return _run(_forward, value, tangent)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        return _run(_backward, *ctx.saved_tensors, *gradients)

"""Layers that carry a tangent along with their value, so that a divergence is exact and cheap."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from signsub.compiled import kernel


def weights(*shape: int, gain: float = 1.0) -> nn.Parameter:
    """Return random weights (..., inputs, outputs) that keep the scale of their inputs, times `gain`."""
    return nn.Parameter(torch.randn(shape) * gain / math.sqrt(max(shape[-2], 1)))


def squash(value: Tensor, slope: Tensor) -> tuple[Tensor, Tensor]:
    """Return y/√(1 + |y|²) and its derivative, for complex y, with real and imaginary parts side by side."""
    real, imaginary, real_slope, imaginary_slope = (
        part.contiguous() for part in (value.real, value.imag, slope.real, slope.imag)
    )
    scale = torch.rsqrt(1 + real * real + imaginary * imaginary)
    real, imaginary = real * scale, imaginary * scale
    radial = real * real_slope + imaginary * imaginary_slope
    slopes = [(real_slope - real * radial) * scale, (imaginary_slope - imaginary * radial) * scale]
    return torch.cat([real, imaginary], -1), torch.cat(slopes, -1)


def activate(value: Tensor, tangent: Tensor) -> tuple[Tensor, Tensor]:
    """Return φ(x) and φ'(x) · tangent, for φ = x (1 + x/√(1 + x²))/2, a SiLU-like curve that needs no exponential."""
    return _Activation.apply(value, tangent)


@kernel
def _forward(x: np.ndarray, tangent: np.ndarray, out: np.ndarray, tangent_out: np.ndarray) -> None:
    one, half = np.float32(1), np.float32(0.5)
    for i in range(len(x)):
        root = one / np.sqrt(one + x[i] * x[i])
        step = x[i] * root
        out[i] = half * x[i] * (one + step)
        tangent_out[i] = half * (one + step * (one + root * root)) * tangent[i]


@kernel
def _backward(
    x: np.ndarray,
    tangent: np.ndarray,
    pull: np.ndarray,
    tangent_pull: np.ndarray,
    out: np.ndarray,
    tangent_out: np.ndarray,
) -> None:
    one, half = np.float32(1), np.float32(0.5)
    for i in range(len(x)):
        root = one / np.sqrt(one + x[i] * x[i])
        step = x[i] * root
        slope = half * (one + step * (one + root * root))
        bend = root * root * root * (one - (one + half) * step * step)
        out[i] = slope * pull[i] + bend * tangent[i] * tangent_pull[i]
        tangent_out[i] = slope * tangent_pull[i]


def _run(function: Any, *inputs: Tensor) -> tuple[Tensor, Tensor]:
    first, second = (torch.empty(inputs[0].shape, dtype=inputs[0].dtype) for _ in range(2))
    function(*(tensor.detach().contiguous().view(-1).numpy() for tensor in (*inputs, first, second)))
    return first, second


class _Activation(torch.autograd.Function):
    """One pass over memory each way, where torch's own operations would take about ten."""

    @staticmethod
    def forward(ctx: Any, value: Tensor, tangent: Tensor) -> tuple[Tensor, Tensor]:
        ctx.save_for_backward(value, tangent)
        return _run(_forward, value, tangent)

    @staticmethod
    def backward(ctx: Any, *pulls: Tensor) -> tuple[Tensor, Tensor]:
        return _run(_backward, *ctx.saved_tensors, *pulls)

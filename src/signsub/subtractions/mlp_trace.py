"""The divergence of a deep `mlp`, compiled, with its gradient.

It is the trace of last · D_d · inner ⋯ D_1 · first, where D_i holds the slopes of layer i. A sample has a tangent
for each link, so a batch's tangents outgrow the cache. Taken a few samples at a time, they stay in it.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.compiled import inline, kernel

FEW = 4  # samples


def chain_trace(own: Tensor, first: Tensor, inner: Tensor, last: Tensor, slopes: Tensor) -> Tensor:
    """Return (batch, 2), the real and imaginary part.

    `own` (batch, 2, link) holds the derivatives of cos A and sin A. `first` and `last` are (2, link, unit), `inner`
    is (layer, from, to), and `slopes` is (layer, batch, unit).
    """
    return _ChainTrace.apply(torch.is_grad_enabled(), own, first, inner, last, slopes)


class _ChainTrace(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, keep: bool, *tensors: Tensor) -> Tensor:
        ctx.arrays = own, first, _, _, slopes = [tensor.detach().contiguous().numpy() for tensor in tensors]
        ctx.tangents = np.empty((len(slopes), len(own) if keep else FEW, *first.shape[1:]), own.dtype)
        return torch.from_numpy(_trace(*ctx.arrays, ctx.tangents))

    @staticmethod
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        gradients = _pull_back(*ctx.arrays, ctx.tangents, outer.contiguous().numpy())
        return None, None, *map(torch.from_numpy, gradients)


@inline
def _scale(tangents: np.ndarray, slopes: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Return the tangents (sample, link, unit) times their slopes (sample, unit), as a matrix in `out`."""
    samples, links, units = tangents.shape
    for sample in range(samples):
        for link in range(links):
            for unit in range(units):
                out[sample, link, unit] = tangents[sample, link, unit] * slopes[sample, unit]
    return out[:samples].reshape(-1, units)


@kernel
def _trace(
    own: np.ndarray, first: np.ndarray, inner: np.ndarray, last: np.ndarray, slopes: np.ndarray, tangents: np.ndarray
) -> np.ndarray:
    """Leave in `tangents` those that enter each activation: of all samples, if it has room for them."""
    (batch, _, links), units = own.shape, first.shape[2]
    out, scaled = np.empty((batch, 2), own.dtype), np.empty((FEW, links, units), own.dtype)
    sums = np.empty((2, units), own.dtype)
    for start in range(0, batch, FEW):
        count, place = min(FEW, batch - start), start if tangents.shape[1] >= batch else 0
        tangent = tangents[0, place : place + count]
        for sample in range(count):
            for link in range(links):
                by_cos, by_sin = own[start + sample, 0, link], own[start + sample, 1, link]
                for unit in range(units):
                    tangent[sample, link, unit] = by_cos * first[0, link, unit] + by_sin * first[1, link, unit]
        for layer in range(len(inner)):
            rows = _scale(tangent, slopes[layer, start : start + count], scaled)
            tangent = tangents[layer + 1, place : place + count]
            np.dot(rows, inner[layer], tangent.reshape(-1, units))
        for sample in range(count):
            sums[:] = 0
            for part in range(2):
                for link in range(links):
                    for unit in range(units):
                        sums[part, unit] += last[part, link, unit] * tangent[sample, link, unit]
            np.dot(sums, slopes[-1, start + sample], out[start + sample])
    return out


@kernel
def _pull_back(
    own: np.ndarray,
    first: np.ndarray,
    inner: np.ndarray,
    last: np.ndarray,
    slopes: np.ndarray,
    tangents: np.ndarray,
    outer: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the gradient of Σ outer · trace in `first`, `inner`, `last` and `slopes`."""
    (batch, _, links), units = own.shape, first.shape[2]
    by_first, by_inner, by_last = np.zeros_like(first), np.zeros_like(inner), np.zeros_like(last)
    by_slopes, work = np.zeros_like(slopes), np.empty((3, FEW, links, units), own.dtype)
    for start in range(0, batch, FEW):
        stop = min(start + FEW, batch)
        after, before, scaled = work[0, : stop - start], work[1], work[2]  # two gradients about an activation
        _scale(tangents[-1, start:stop], slopes[-1, start:stop], scaled)
        for sample in range(stop - start):
            real, imaginary = outer[start + sample, 0], outer[start + sample, 1]
            for link in range(links):
                for unit in range(units):
                    after[sample, link, unit] = real * last[0, link, unit] + imaginary * last[1, link, unit]
            for part in range(2):
                factor = outer[start + sample, part]
                for link in range(links):
                    for unit in range(units):
                        by_last[part, link, unit] += factor * scaled[sample, link, unit]
        for layer in range(len(inner), -1, -1):
            for sample in range(stop - start):
                total, tangent = by_slopes[layer, start + sample], tangents[layer, start + sample]
                for link in range(links):
                    for unit in range(units):
                        total[unit] += after[sample, link, unit] * tangent[link, unit]
            rows = _scale(after, slopes[layer, start:stop], before)
            if layer:
                inputs = _scale(tangents[layer - 1, start:stop], slopes[layer - 1, start:stop], scaled)
                by_inner[layer - 1] += inputs.T @ rows
                np.dot(rows, inner[layer - 1].T, after.reshape(-1, units))
        for sample in range(stop - start):
            for part in range(2):
                for link in range(links):
                    factor = own[start + sample, part, link]
                    for unit in range(units):
                        by_first[part, link, unit] += factor * before[sample, link, unit]
    return by_first, by_inner, by_last, by_slopes

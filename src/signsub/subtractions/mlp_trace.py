"""The divergence of a deep `mlp`, compiled, with its gradient.

It is the trace of last · D_d · inner ⋯ D_1 · first, where the diagonal D_i holds the slopes of layer i's activation.
A *tangent* is the derivative of a layer in one link's angle. A sample has one for each link, so a batch's tangents
outgrow the cache. Taken a few samples at a time, they stay in it.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.compiled import kernel

AT_ONCE = 4  # samples


def chain_trace(own: Tensor, first: Tensor, inner: Tensor, last: Tensor, slopes: Tensor) -> Tensor:
    """Return the trace as (batch, 2): its real and imaginary part.

    `own` (batch, 2, link) holds the derivatives of cos A and sin A. `first` and `last` are (2, link, unit), `inner`
    is (layer, from, to), and `slopes` is (layer, batch, unit).
    """
    return _ChainTrace.apply(torch.is_grad_enabled(), own, first, inner, last, slopes)


class _ChainTrace(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, keep: bool, *tensors: Tensor) -> Tensor:
        own, first, inner, last, slopes = (tensor.detach().contiguous().numpy() for tensor in tensors)
        _, links, units = first.shape
        kept_samples = len(own) if keep else AT_ONCE
        tangents = np.empty((len(slopes), kept_samples, links, units), own.dtype)
        ctx.arrays = own, first, inner, last, slopes, tangents
        return torch.from_numpy(_trace(*ctx.arrays))

    @staticmethod
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        gradients = _pull_back(*ctx.arrays, outer.contiguous().numpy())
        return None, None, *map(torch.from_numpy, gradients)  # none for `keep` and `own`


@kernel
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
    """Return the trace, and leave in `tangents` (layer, sample, link, unit) those that enter each activation.

    If `tangents` has no room for the whole batch, each group of samples overwrites the last.
    """
    batch, _, links = own.shape
    units = first.shape[2]
    keep = tangents.shape[1] >= batch
    out = np.empty((batch, 2), own.dtype)
    scaled = np.empty((AT_ONCE, links, units), own.dtype)
    sums = np.empty((2, units), own.dtype)
    for start in range(0, batch, AT_ONCE):
        count = min(AT_ONCE, batch - start)
        place = start if keep else 0

        # The first layer, whose inputs are cos A and sin A.
        tangent = tangents[0, place : place + count]
        for sample in range(count):
            for link in range(links):
                cos_slope = own[start + sample, 0, link]
                sin_slope = own[start + sample, 1, link]
                for unit in range(units):
                    tangent[sample, link, unit] = cos_slope * first[0, link, unit] + sin_slope * first[1, link, unit]

        # The inner layers.
        for layer in range(len(inner)):
            rows = _scale(tangent, slopes[layer, start : start + count], scaled)
            tangent = tangents[layer + 1, place : place + count]
            np.dot(rows, inner[layer], tangent.reshape(-1, units))

        # The last layer. The trace needs only each link's own output.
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
    """Return the gradient of Σ outer · trace in `first`, `inner`, `last` and `slopes`. `by_x` is the gradient in x."""
    batch, _, links = own.shape
    units = first.shape[2]
    by_first = np.zeros_like(first)
    by_inner = np.zeros_like(inner)
    by_last = np.zeros_like(last)
    by_slopes = np.zeros_like(slopes)
    work = np.empty((3, AT_ONCE, links, units), own.dtype)
    for start in range(0, batch, AT_ONCE):
        stop = min(start + AT_ONCE, batch)
        count = stop - start
        by_leaving = work[0, :count]  # the gradient in the tangents that leave an activation
        by_entering = work[1]  # and in those that enter it
        scaled = work[2]

        # The last layer.
        _scale(tangents[-1, start:stop], slopes[-1, start:stop], scaled)
        for sample in range(count):
            real = outer[start + sample, 0]
            imaginary = outer[start + sample, 1]
            for link in range(links):
                for unit in range(units):
                    by_leaving[sample, link, unit] = real * last[0, link, unit] + imaginary * last[1, link, unit]
            for part in range(2):
                factor = outer[start + sample, part]
                for link in range(links):
                    for unit in range(units):
                        by_last[part, link, unit] += factor * scaled[sample, link, unit]

        # Each activation, and the inner layer that feeds it.
        for layer in range(len(inner), -1, -1):
            for sample in range(count):
                by_slope = by_slopes[layer, start + sample]
                tangent = tangents[layer, start + sample]
                for link in range(links):
                    for unit in range(units):
                        by_slope[unit] += by_leaving[sample, link, unit] * tangent[link, unit]
            rows = _scale(by_leaving, slopes[layer, start:stop], by_entering)
            if layer > 0:
                inputs = _scale(tangents[layer - 1, start:stop], slopes[layer - 1, start:stop], scaled)
                by_inner[layer - 1] += inputs.T @ rows
                np.dot(rows, inner[layer - 1].T, by_leaving.reshape(-1, units))

        # The first layer.
        for sample in range(count):
            for part in range(2):
                for link in range(links):
                    factor = own[start + sample, part, link]
                    for unit in range(units):
                        by_first[part, link, unit] += factor * by_entering[sample, link, unit]
    return by_first, by_inner, by_last, by_slopes

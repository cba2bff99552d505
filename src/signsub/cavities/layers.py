"""The layers of a cavity network, compiled, with their gradient.

Layer by layer over a batch, the arrays pass through main memory. A few samples at a time, they stay in the cache.
The activation is hardswish, and `layers` is always (first, second, gate_first, gate_last), each by class of link.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.compiled import inline, kernel

ROWS = 160  # links that are taken at a time, unless a sample has more

Arrays = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def pooled_hidden(inputs: Tensor, profiles: Tensor, *layers: Tensor) -> Tensor:
    """Return Σ_links profile · last hidden layer, as (class, sample, profile, unit).

    `inputs` and `profiles` are (class, sample, site, …), and only the layers get a gradient.
    """
    return _PooledHidden.apply(torch.is_grad_enabled(), inputs, profiles, *layers)


class _PooledHidden(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, keep: bool, *tensors: Tensor) -> Tensor:
        inputs, profiles, *layers = (tensor.detach().contiguous().numpy() for tensor in tensors)
        pooled, kept = _pool(tuple(layers), inputs, profiles, keep)
        ctx.arrays = tuple(layers), inputs, profiles, kept
        return torch.from_numpy(pooled)

    @staticmethod
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        return None, None, None, *map(torch.from_numpy, _pull_back(*ctx.arrays, outer.contiguous().numpy()))


@kernel
def outputs_of(layers: Arrays, rows: int) -> Arrays:
    """Return an empty array for each layer's output."""
    first, second, gate_first, gate_last = layers
    return (
        np.empty((rows, first.shape[2]), first.dtype),
        np.empty((rows, second.shape[2]), first.dtype),
        np.empty((rows, gate_first.shape[2]), first.dtype),
        np.empty((rows, gate_last.shape[2]), first.dtype),
    )


@inline
def _rows(arrays: Arrays, start: int, count: int) -> Arrays:
    stop = start + count
    return arrays[0][start:stop], arrays[1][start:stop], arrays[2][start:stop], arrays[3][start:stop]


@kernel
def _activate(before: np.ndarray, out: np.ndarray) -> np.ndarray:
    values, flat, number = before.reshape(-1), out.reshape(-1), out.dtype.type
    for i in range(len(values)):
        flat[i] = values[i] * min(max(values[i] / number(6) + number(0.5), number(0)), number(1))
    return out


@kernel
def _through_activation(before: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    values, flat, number = before.reshape(-1), gradient.reshape(-1), gradient.dtype.type
    for i in range(len(values)):
        slope = values[i] / number(3) + number(0.5)
        flat[i] *= number(0) if values[i] <= number(-3) else number(1) if values[i] >= number(3) else slope
    return gradient


@kernel
def _gate(values: np.ndarray, gates: np.ndarray) -> None:
    flat, factors = values.reshape(-1), gates.reshape(-1)
    for i in range(len(flat)):
        flat[i] += flat[i] * factors[i]


@kernel
def _visible(inputs: np.ndarray, count: int) -> np.ndarray:
    if count == inputs.shape[1]:
        return inputs
    out = np.empty((len(inputs), count), inputs.dtype)
    for row in range(len(inputs)):
        for j in range(count):
            out[row, j] = inputs[row, j]
    return out


@kernel
def hidden_layer(layers: Arrays, nu: int, inputs: np.ndarray, linear: Arrays, work: Arrays) -> np.ndarray:
    """Return the last hidden layer for some links of class ν, and leave each layer's linear output in `linear`."""
    first, second, gate_first, gate_last = layers
    np.dot(inputs, first[nu], linear[0])
    np.dot(_activate(linear[0], work[0]), second[nu], linear[1])
    hidden = _activate(linear[1], work[1])
    if gate_last.size:
        np.dot(_visible(inputs, gate_first.shape[1]), gate_first[nu], linear[2])
        np.dot(_activate(linear[2], work[2]), gate_last[nu], linear[3])
        _gate(hidden, linear[3])
    return hidden


@kernel
def _pool(layers: Arrays, inputs: np.ndarray, profiles: np.ndarray, keep: bool) -> tuple[np.ndarray, Arrays]:
    """Return the sums, and the layers' linear outputs: with `keep`, those of every link."""
    classes, samples, sites, width = inputs.shape
    few, pooled = (
        max(ROWS // sites, 1),
        np.empty((classes, samples, profiles.shape[3], layers[1].shape[2]), inputs.dtype),
    )
    kept, work = outputs_of(layers, sites * (classes * samples if keep else few)), outputs_of(layers, sites * few)
    for nu in range(classes):
        for start in range(0, samples, few):
            rows = inputs[nu, start : start + few].reshape(-1, width)
            linear = _rows(kept, (nu * samples + start) * sites * keep, len(rows))
            hidden = hidden_layer(layers, nu, rows, linear, _rows(work, 0, len(rows)))
            for k in range(len(rows) // sites):
                np.dot(profiles[nu, start + k].T, hidden[k * sites : (k + 1) * sites], pooled[nu, start + k])
    return pooled, kept


@kernel
def _pull_back(layers: Arrays, inputs: np.ndarray, profiles: np.ndarray, kept: Arrays, outer: np.ndarray) -> Arrays:
    """Return the gradient of Σ outer · pooled in each layer."""
    first, second, gate_first, gate_last = layers
    by_first, by_second = np.zeros_like(first), np.zeros_like(second)
    by_gate_first, by_gate_last = np.zeros_like(gate_first), np.zeros_like(gate_last)
    classes, samples, sites, width = inputs.shape
    few = max(ROWS // sites, 1)
    work = outputs_of(layers, sites * few)
    for nu in range(classes):
        for start in range(0, samples, few):
            rows = inputs[nu, start : start + few].reshape(-1, width)
            linear = _rows(kept, (nu * samples + start) * sites, len(rows))
            inner, hidden, gate_inner, gates = _rows(work, 0, len(rows))  # each holds values, and then their gradient
            for k in range(len(rows) // sites):
                np.dot(profiles[nu, start + k], outer[nu, start + k], hidden[k * sites : (k + 1) * sites])
            if gate_last.size:
                flat, factors = _activate(linear[1], gates).reshape(-1), hidden.reshape(-1)
                for i in range(len(flat)):
                    flat[i] *= factors[i]
                _gate(hidden, linear[3])
                _add_product(_activate(linear[2], gate_inner), gates, by_gate_last[nu])
                np.dot(gates, gate_last[nu].T, gate_inner)
                seen = _visible(rows, gate_first.shape[1])
                _add_product(seen, _through_activation(linear[2], gate_inner), by_gate_first[nu])
            _add_product(_activate(linear[0], inner), _through_activation(linear[1], hidden), by_second[nu])
            np.dot(hidden, second[nu].T, inner)
            _add_product(rows, _through_activation(linear[0], inner), by_first[nu])
    return by_first, by_second, by_gate_first, by_gate_last


@kernel
def _add_product(inputs: np.ndarray, gradient: np.ndarray, total: np.ndarray) -> None:
    flat, product = total.reshape(-1), (inputs.T @ gradient).reshape(-1)
    for i in range(len(flat)):
        flat[i] += product[i]

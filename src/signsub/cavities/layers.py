"""The layers of a cavity network, compiled, with their gradient.

With φ the hardswish activation, and x a link's inputs, its last hidden layer is

    φ(φ(x · first) · second) (1 + gates),    where gates = φ(x' · gate_first) · gate_last.

Here x' is the first few of the inputs. `layers` is always (first, second, gate_first, gate_last), each by class of
link. To *pool* is to sum that hidden layer over a sample's links, weighted with each profile.

Layer by layer over a batch, the arrays pass through main memory. A few samples at a time, they stay in the cache.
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
        arrays = [tensor.detach().contiguous().numpy() for tensor in tensors]
        inputs, profiles = arrays[:2]
        layers = tuple(arrays[2:])
        pooled, kept = _pool(layers, inputs, profiles, keep)
        ctx.arrays = layers, inputs, profiles, kept
        return torch.from_numpy(pooled)

    @staticmethod
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        gradients = _pull_back(*ctx.arrays, outer.contiguous().numpy())
        return None, None, None, *map(torch.from_numpy, gradients)  # none for `keep`, `inputs` and `profiles`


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
    """Return the same rows of each array."""
    stop = start + count
    return arrays[0][start:stop], arrays[1][start:stop], arrays[2][start:stop], arrays[3][start:stop]


@kernel
def _activate(linear: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Return hardswish, x · clip(x/6 + 1/2, 0, 1), in `out`."""
    real = out.dtype.type  # a bare constant would turn single precision into double
    x = linear.reshape(-1)
    flat = out.reshape(-1)
    for i in range(len(x)):
        ramp = x[i] / real(6) + real(0.5)
        flat[i] = x[i] * min(max(ramp, real(0)), real(1))
    return out


@kernel
def _through_activation(linear: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Multiply `gradient` by the slope of hardswish at `linear`, in place, and return it."""
    real = gradient.dtype.type
    x = linear.reshape(-1)
    flat = gradient.reshape(-1)
    for i in range(len(x)):
        slope = x[i] / real(3) + real(0.5)
        if x[i] <= real(-3):
            slope = real(0)
        elif x[i] >= real(3):
            slope = real(1)
        flat[i] *= slope
    return gradient


@kernel
def _gate(values: np.ndarray, gates: np.ndarray) -> None:
    """Multiply `values` by 1 + `gates`, in place."""
    flat = values.reshape(-1)
    factors = gates.reshape(-1)
    for i in range(len(flat)):
        flat[i] += flat[i] * factors[i]


@kernel
def _gate_inputs(inputs: np.ndarray, count: int) -> np.ndarray:
    """Return the first `count` columns, contiguous, as BLAS needs them."""
    if count == inputs.shape[1]:
        return inputs
    out = np.empty((len(inputs), count), inputs.dtype)
    for row in range(len(inputs)):
        for j in range(count):
            out[row, j] = inputs[row, j]
    return out


@kernel
def hidden_layer(layers: Arrays, nu: int, inputs: np.ndarray, linear: Arrays, work: Arrays) -> np.ndarray:
    """Return the last hidden layer for some links of class ν, using `work` as scratch.

    Each layer's output before its activation is left in `linear`, for the gradient.
    """
    first, second, gate_first, gate_last = layers
    np.dot(inputs, first[nu], linear[0])
    np.dot(_activate(linear[0], work[0]), second[nu], linear[1])
    hidden = _activate(linear[1], work[1])
    if gate_last.size:
        np.dot(_gate_inputs(inputs, gate_first.shape[1]), gate_first[nu], linear[2])
        np.dot(_activate(linear[2], work[2]), gate_last[nu], linear[3])
        _gate(hidden, linear[3])
    return hidden


@kernel
def _pool(layers: Arrays, inputs: np.ndarray, profiles: np.ndarray, keep: bool) -> tuple[np.ndarray, Arrays]:
    """Return the pooled sums, and the layers' linear outputs: with `keep`, those of every link."""
    classes, samples, sites, width = inputs.shape
    at_once = max(ROWS // sites, 1)  # samples
    units = layers[1].shape[2]
    pooled = np.empty((classes, samples, profiles.shape[3], units), inputs.dtype)
    kept_samples = classes * samples if keep else at_once
    kept = outputs_of(layers, sites * kept_samples)
    work = outputs_of(layers, sites * at_once)
    for nu in range(classes):
        for start in range(0, samples, at_once):
            rows = inputs[nu, start : start + at_once].reshape(-1, width)
            first_row = (nu * samples + start) * sites if keep else 0
            linear = _rows(kept, first_row, len(rows))
            hidden = hidden_layer(layers, nu, rows, linear, _rows(work, 0, len(rows)))
            for k in range(len(rows) // sites):
                np.dot(profiles[nu, start + k].T, hidden[k * sites : (k + 1) * sites], pooled[nu, start + k])
    return pooled, kept


@kernel
def _pull_back(layers: Arrays, inputs: np.ndarray, profiles: np.ndarray, kept: Arrays, outer: np.ndarray) -> Arrays:
    """Return the gradient of Σ outer · pooled in each layer, by backpropagation. `by_x` is the gradient in x."""
    first, second, gate_first, gate_last = layers
    by_first = np.zeros_like(first)
    by_second = np.zeros_like(second)
    by_gate_first = np.zeros_like(gate_first)
    by_gate_last = np.zeros_like(gate_last)
    classes, samples, sites, width = inputs.shape
    at_once = max(ROWS // sites, 1)  # samples
    work = outputs_of(layers, sites * at_once)
    for nu in range(classes):
        for start in range(0, samples, at_once):
            rows = inputs[nu, start : start + at_once].reshape(-1, width)
            linear = _rows(kept, (nu * samples + start) * sites, len(rows))
            # `inner` and `gate_inner` hold a first layer's activations, and then the gradient in them.
            inner, by_hidden, gate_inner, by_gates = _rows(work, 0, len(rows))

            # Through the sum over links.
            for k in range(len(rows) // sites):
                np.dot(profiles[nu, start + k], outer[nu, start + k], by_hidden[k * sites : (k + 1) * sites])

            if gate_last.size:
                # Through the product of the hidden layer and 1 + gates.
                flat = _activate(linear[1], by_gates).reshape(-1)
                factors = by_hidden.reshape(-1)
                for i in range(len(flat)):
                    flat[i] *= factors[i]
                _gate(by_hidden, linear[3])

                # Through the gates' two layers.
                _activate(linear[2], gate_inner)
                _add_product(gate_inner, by_gates, by_gate_last[nu])
                np.dot(by_gates, gate_last[nu].T, gate_inner)
                _through_activation(linear[2], gate_inner)
                _add_product(_gate_inputs(rows, gate_first.shape[1]), gate_inner, by_gate_first[nu])

            # Through the two main layers.
            _activate(linear[0], inner)
            _through_activation(linear[1], by_hidden)
            _add_product(inner, by_hidden, by_second[nu])
            np.dot(by_hidden, second[nu].T, inner)
            _through_activation(linear[0], inner)
            _add_product(rows, inner, by_first[nu])
    return by_first, by_second, by_gate_first, by_gate_last


@kernel
def _add_product(inputs: np.ndarray, gradient: np.ndarray, total: np.ndarray) -> None:
    """Add inputsᵀ · gradient to `total`."""
    flat = total.reshape(-1)
    product = (inputs.T @ gradient).reshape(-1)
    for i in range(len(flat)):
        flat[i] += product[i]

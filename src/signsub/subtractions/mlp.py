"""The paper's network."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import celu

from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.subtractions.base import VectorField
from signsub.subtractions.mlp_trace import chain_trace


class Mlp(VectorField):
    """u = a dense CELU network of cos A and sin A, with `depth` hidden layers; the hybrid also sees ∇S.

    The divergence is the trace of the chain of the layers' Jacobians. Tangents go through the inner layers as
    matrix products, while the first and last are contracted directly, so depth d costs d − 1 such products.
    """

    trainable = True

    def __init__(self, model: Model, depth: int, width: int | None, gradient_inputs: bool) -> None:
        super().__init__(model)
        width = width or 2 * model.size
        sizes = [model.size * (4 if gradient_inputs else 2), *[width] * depth, 2 * model.size]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        for parameter in self.layers[-1].parameters():
            nn.init.zeros_(parameter)
        self.order = Order.HESSIAN if gradient_inputs else Order.GRADIENT
        self.diverges_at_zeros = gradient_inputs
        tangents = 4 * model.size * width
        # `chain_trace` minds the cache itself, and keeps few of its intermediates.
        self.bytes_per_sample = tangents if gradient_inputs else tangents // 8 if depth > 1 else 1

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        dtype = self._matrices[0].dtype
        angles = jet.angles.to(dtype)
        cos, sin = angles.cos(), angles.sin()
        inputs, mixed = [cos, sin], None
        if self.order == Order.HESSIAN:
            inputs += [jet.gradient.real.to(dtype), jet.gradient.imag.to(dtype)]
            mixed = torch.cat([jet.hessian.real, jet.hessian.imag], 2).to(dtype)
        output, slopes = self.network(torch.cat(inputs, 1))
        divergence = self._divergence(torch.stack([-sin, cos], 1), mixed, slopes)
        return torch.complex(*output.chunk(2, 1)), torch.complex(*divergence.unbind(1))

    def network(self, inputs: Tensor) -> tuple[Tensor, list[Tensor]]:
        """Return (Re u, Im u) side by side, and the activation's derivative in each hidden layer."""
        *hidden, last = self.layers
        slopes = []
        for layer in hidden:
            before = layer(inputs)
            slopes.append(before.clamp(max=0).exp())
            inputs = celu(before)
        return last(inputs), slopes

    @property
    def _matrices(self) -> list[Tensor]:
        return [layer.get_parameter("weight") for layer in self.layers]

    def _divergence(self, own: Tensor, mixed: Tensor | None, slopes: list[Tensor]) -> Tensor:
        """Return (batch, 2). `own` (batch, 2, link) and `mixed` (batch, link, input) are the inputs' derivatives."""
        size, matrices = self.model.size, self._matrices
        first, last = matrices[0].T, matrices[-1].unflatten(0, (2, size))
        by_angle, by_gradient = first[: 2 * size].unflatten(0, (2, size)), first[2 * size :]
        if not slopes:
            trace = own.flatten(1) @ by_angle.unflatten(2, (2, size)).diagonal(dim1=1, dim2=3).mT.flatten(0, 1)
            return trace if mixed is None else trace + mixed.flatten(1) @ last[..., 2 * size :].flatten(1).T
        if mixed is None and len(slopes) == 1:
            return ((own.flatten(1) @ (last[:, None] * by_angle).flatten(1, 2)) * slopes[0]).sum(2).T
        if mixed is None:
            return chain_trace(own, by_angle, torch.stack(matrices[1:-1]).mT, last, torch.stack(slopes))
        # Links lead, so that the first and last contractions are batched products over them.
        tangent = own.permute(2, 0, 1).contiguous() @ by_angle.transpose(0, 1).contiguous()
        tangent = tangent + mixed.transpose(0, 1) @ by_gradient
        for matrix, slope in zip(matrices[1:-1], slopes, strict=False):
            tangent = (tangent * slope) @ matrix.T
        return torch.bmm(last.transpose(0, 1), (tangent * slopes[-1]).mT).sum(0).T

"""The paper's network."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import celu

from signsub.jet import ActionJet, Order
from signsub.subtractions.base import VectorField
from signsub.subtractions.mlp_trace import chain_trace
from signsub.weights.base import Weight


class Mlp(VectorField):
    """u = a dense CELU network with `depth` hidden layers. It sees cos A and sin A; the hybrid also sees ∇S.

    The divergence is the trace of the chain of the layers' Jacobians. Tangents go through the inner layers as
    matrix products, while the first and last are contracted directly, so depth d costs d − 1 such products.
    """

    def __init__(self, bare: Weight, depth: int, width: int | None, gradient_inputs: bool) -> None:
        super().__init__(bare)
        size = self.model.size
        width = width or 2 * size
        input_count = 4 * size if gradient_inputs else 2 * size
        sizes = [input_count, *[width] * depth, 2 * size]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        for parameter in self.layers[-1].parameters():
            nn.init.zeros_(parameter)

        self.gradient_inputs = gradient_inputs
        self.diverges_at_zeros = gradient_inputs
        self.order = Order.HESSIAN if gradient_inputs else Order.GRADIENT
        tangent_bytes = 4 * size * width
        if gradient_inputs:
            self.bytes_per_sample = tangent_bytes
        elif depth > 1:
            self.bytes_per_sample = tangent_bytes // 8  # `chain_trace` minds the cache itself

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        precision = self._matrices[0].dtype
        x = jet.x.to(precision)
        shown = self.bare.variables.show(x)
        inputs = list(shown)
        if self.gradient_inputs:
            inputs += [jet.gradient.real.to(precision), jet.gradient.imag.to(precision)]
        output, activation_slopes = self.network(torch.cat(inputs, 1))

        shown_slopes = torch.stack(self.bare.variables.slopes(x, shown), 1)
        if self.gradient_inputs:
            hessian = torch.cat([jet.hessian.real, jet.hessian.imag], 2).to(precision)
            divergence = self._hybrid_divergence(shown_slopes, hessian, activation_slopes)
        else:
            divergence = self._divergence(shown_slopes, activation_slopes)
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

    def _outer_layers(self) -> tuple[Tensor, Tensor]:
        """Return the first layer's weights on the variables, and the last layer's, each as (2, variable, unit)."""
        size = self.model.size
        first = self._matrices[0].T[: 2 * size].unflatten(0, (2, size))
        last = self._matrices[-1].unflatten(0, (2, size))
        return first, last

    def _divergence(self, shown_slopes: Tensor, slopes: list[Tensor]) -> Tensor:
        """Return ∇·u as (batch, 2), its real and imaginary part. `shown_slopes` is (batch, 2, variable)."""
        first, last = self._outer_layers()
        if not slopes:  # one layer, of which only each variable's weight on its own component of u counts
            on_itself = first.unflatten(2, (2, self.model.size)).diagonal(dim1=1, dim2=3)
            return shown_slopes.flatten(1) @ on_itself.mT.flatten(0, 1)
        if len(slopes) == 1:
            through_each_unit = (last[:, None] * first).flatten(1, 2)
            return ((shown_slopes.flatten(1) @ through_each_unit) * slopes[0]).sum(2).T
        inner = torch.stack(self._matrices[1:-1]).mT
        return chain_trace(shown_slopes, first, inner, last, torch.stack(slopes))

    def _hybrid_divergence(self, shown_slopes: Tensor, hessian: Tensor, slopes: list[Tensor]) -> Tensor:
        """Return the same with ∇S among the inputs. Their derivatives are `hessian`, as (batch, variable, input)."""
        size = self.model.size
        first, last = self._outer_layers()
        if not slopes:
            through_gradient = hessian.flatten(1) @ last[..., 2 * size :].flatten(1).T
            return self._divergence(shown_slopes, slopes) + through_gradient
        # The variables lead, so that the first and last contractions are batched products over them.
        tangent = shown_slopes.permute(2, 0, 1).contiguous() @ first.transpose(0, 1).contiguous()
        tangent = tangent + hessian.transpose(0, 1) @ self._matrices[0].T[2 * size :]
        for matrix, slope in zip(self._matrices[1:-1], slopes, strict=False):
            tangent = (tangent * slope) @ matrix.T
        return torch.bmm(last.transpose(0, 1), (tangent * slopes[-1]).mT).sum(0).T

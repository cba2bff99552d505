"""Contours that move each temporal link on its own."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from signsub.contours.base import Contour
from signsub.jet import ActionJet, Order
from signsub.models.base import Model

DERIVATIVES_NEEDED = {Order.VALUE: 1, Order.TERMS: 1, Order.GRADIENT: 2, Order.CURVATURE: 3, Order.HESSIAN: 3}


class LocalContour(Contour):
    """z = A + i f(A), f = Σ c_n cos nA, on the first component's angles; the others stay real."""

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n."""
        raise NotImplementedError

    def height(self, angles: Tensor, derivatives: int) -> list[Tensor]:
        """Return Im z and its first `derivatives` derivatives; the last axis runs over all angles."""
        series = self._series(angles[..., : self.model.volume].contiguous(), derivatives)
        return [pad(term, (0, self.model.size - self.model.volume)) for term in series]

    @torch.no_grad()
    def log_weight_tables(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return the log modulus of an angle's own factor in e^{−S_eff}: if it is moved, and if it is not."""
        height, slope = self._series(angles, 1)
        moved = self.model.link_log_weight(angles, height) + torch.log(1 + slope * slope) / 2
        return moved, self.model.link_log_weight(angles, angles.new_zeros(()))

    def _series(self, angles: Tensor, derivatives: int) -> list[Tensor]:
        """Return f, f', f'', … of each angle."""
        series, coefficients = [torch.zeros_like(angles) for _ in range(derivatives + 1)], self.cosine_coefficients()
        series[0] = series[0] + coefficients[0]
        for n in range(1, len(coefficients)):
            waves = torch.cos(n * angles), torch.sin(n * angles)
            for k in range(derivatives + 1):
                sign = -1 if k % 4 in (1, 2) else 1
                series[k] = torch.addcmul(series[k], waves[k % 2], coefficients[n], value=sign * n**k)
        return series

    def deform(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and Σ log(1 + i f')."""
        height, slope = self.height(angles, 1)
        return torch.complex(angles, height), _log_jacobian(slope)

    @torch.no_grad()
    def jet(self, angles: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S_eff and the observables, with derivatives in the real angles."""
        is_curved = len(self.cosine_coefficients()) > 1
        height, *slopes = self.height(angles, DERIVATIVES_NEEDED[order] if is_curved else 0)
        jet = self.model.jet(torch.complex(angles, height), order, observables)
        return _pull_back(jet, order, slopes) if is_curved else jet


class CosineSeries(LocalContour):
    """A local contour that holds its coefficients as weights."""

    def __init__(self, model: Model, coefficients: Sequence[float]) -> None:
        super().__init__(model)
        self.coefficients = torch.nn.Parameter(torch.tensor(coefficients, dtype=torch.float64), requires_grad=False)

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n."""
        return self.coefficients


def _log_jacobian(slope: Tensor) -> Tensor:
    return torch.complex(torch.log(1 + slope * slope).sum(1) / 2, slope.atan().sum(1))


def _pull_back(jet: ActionJet, order: Order, slopes: list[Tensor]) -> ActionJet:
    """Apply the chain rule and add the Jacobian's part; `slopes` are f', f'', f''' as far as `order` needs."""
    pulled = replace(jet, value=jet.value - _log_jacobian(slopes[0]))
    if order == Order.VALUE:
        return pulled
    tangent = torch.complex(torch.ones_like(slopes[0]), slopes[0])
    pulled = replace(pulled, tangent=tangent)
    if order == Order.TERMS:
        return pulled
    damping = 1 / (1 + slopes[0] * slopes[0])
    i_over_tangent = torch.complex(slopes[0] * damping, damping)
    bend = i_over_tangent * slopes[1]
    gradients = {name: gradient * tangent for name, gradient in jet.observable_gradients.items()}
    pulled = replace(pulled, gradient=jet.gradient * tangent - bend, observable_gradients=gradients)
    if order == Order.GRADIENT:
        return pulled
    curvature = jet.curvature * tangent * tangent + 1j * jet.gradient * slopes[1]
    curvature += bend * bend - i_over_tangent * slopes[2]
    pulled = replace(pulled, curvature=curvature, feature_slopes=jet.feature_slopes * tangent[..., None])
    if order == Order.CURVATURE:
        return pulled
    hessian = jet.hessian * tangent[:, :, None] * tangent[:, None, :]
    return replace(pulled, hessian=torch.diagonal_scatter(hessian, curvature, dim1=1, dim2=2))

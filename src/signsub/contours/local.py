"""Contours that move each temporal link on its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from signsub.contours.base import Contour, JetAt
from signsub.jet import ActionJet, Order
from signsub.models.base import Model

DERIVATIVES_NEEDED = {Order.VALUE: 1, Order.TERMS: 1, Order.GRADIENT: 2, Order.CURVATURE: 3, Order.HESSIAN: 3}


class LocalContour(Contour):
    """z = x + i f(x), f = Σ c_n cos nx, on the first component's variables; the others stay real.

    With c₀ alone this is a constant shift, which suits any continuous variable. Further terms need angles.
    """

    has_gradient = True

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n."""
        raise NotImplementedError

    def local_part(self) -> "LocalContour":
        """Return the contour itself."""
        return self

    def series(self, x: Tensor, derivatives: int) -> list[Tensor]:
        """Return f, f', f'', … of each number in x."""
        return _cosine_series(self.cosine_coefficients(), x, derivatives)

    def height(self, x: Tensor, derivatives: int) -> list[Tensor]:
        """Return Im z and its first `derivatives` derivatives; the last axis runs over all variables."""
        return self._height_from(self.cosine_coefficients(), x, derivatives)

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and Σ log(1 + i f')."""
        height, slope = self.height(x, 1)
        return torch.complex(x, height), _log_jacobian(slope)

    @torch.no_grad()
    def pull_back(self, jet_at: JetAt, x: Tensor, order: Order) -> ActionJet:
        """Return the jet of S_eff, with derivatives in x."""
        coefficients = self.cosine_coefficients()
        is_curved = len(coefficients) > 1
        height, *slopes = self._height_from(coefficients, x, DERIVATIVES_NEEDED[order] if is_curved else 0)
        jet = jet_at(torch.complex(x, height))
        return _chain_rule(jet, order, slopes) if is_curved else jet

    def _height_from(self, coefficients: Tensor, x: Tensor, derivatives: int) -> list[Tensor]:
        moved = self.model.volume
        series = _cosine_series(coefficients, x[..., :moved].contiguous(), derivatives)
        return [pad(term, (0, self.model.size - moved)) for term in series]


class CosineSeries(LocalContour):
    """A local contour that holds its coefficients as weights. With c₀ = 0 alone, it is the real plane."""

    def __init__(self, model: Model, coefficients: Sequence[float] = (0.0,)) -> None:
        super().__init__(model)
        self.coefficients = torch.nn.Parameter(torch.tensor(coefficients, dtype=torch.float64), requires_grad=False)

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n."""
        return self.coefficients


class Shift(CosineSeries):
    """z₀ = A₀ + iμ, which moves μ out of the Dirac matrix and into the bosonic action. det K then has no zeros."""

    def __init__(self, model: Any) -> None:
        super().__init__(model, [model.mu])


def _cosine_series(coefficients: Tensor, x: Tensor, derivatives: int) -> list[Tensor]:
    series = [torch.zeros_like(x) for _ in range(derivatives + 1)]
    series[0] = series[0] + coefficients[0]
    for n in range(1, len(coefficients)):
        waves = torch.cos(n * x), torch.sin(n * x)
        for k in range(derivatives + 1):
            sign = -1 if k % 4 in (1, 2) else 1  # the derivatives of cos are −sin, −cos, sin, cos, …
            series[k] = torch.addcmul(series[k], waves[k % 2], coefficients[n], value=sign * n**k)
    return series


def _log_jacobian(slope: Tensor) -> Tensor:
    return torch.complex(torch.log(1 + slope * slope).sum(1) / 2, slope.atan().sum(1))


def _chain_rule(jet: ActionJet, order: Order, slopes: list[Tensor]) -> ActionJet:
    """Turn derivatives in z into those in x, and add the Jacobian's part.

    `slopes` are f', f'' and f''', as far as `order` needs them.
    """
    slope = slopes[0]
    pulled = replace(jet, value=jet.value - _log_jacobian(slope))
    if order == Order.VALUE:
        return pulled

    tangent = torch.complex(torch.ones_like(slope), slope)  # z' = 1 + i f'
    pulled = replace(pulled, tangent=tangent)
    if order == Order.TERMS:
        return pulled

    damping = 1 / (1 + slope * slope)
    i_over_tangent = torch.complex(slope * damping, damping)
    bend = i_over_tangent * slopes[1]  # ∂ log z'
    gradients = {name: gradient * tangent for name, gradient in jet.observable_gradients.items()}
    pulled = replace(pulled, gradient=jet.gradient * tangent - bend, observable_gradients=gradients)
    if order == Order.GRADIENT:
        return pulled

    curvature = jet.curvature * tangent * tangent + 1j * jet.gradient * slopes[1]
    curvature += bend * bend - i_over_tangent * slopes[2]  # −∂² log z'
    pulled = replace(pulled, curvature=curvature, feature_slopes=jet.feature_slopes * tangent[..., None])
    if order == Order.CURVATURE:
        return pulled

    hessian = jet.hessian * tangent[:, :, None] * tangent[:, None, :]
    return replace(pulled, hessian=torch.diagonal_scatter(hessian, curvature, dim1=1, dim2=2))

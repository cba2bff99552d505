"""The staggered Thirring model in 1+1 dimensions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from scipy.special import i0e, i1e
from torch import Tensor

from signsub import exact as solutions
from signsub.jet import ActionJet, Order
from signsub.models.determinant import expand_determinant
from signsub.models.even_odd import Geometry, geometry
from signsub.models.fermions import FermionModel

# Times det K, a link's five terms go as e^{iz}, e^{−iz}, 1, 1 and 1.
TERM_CHARGES = torch.tensor([1j, -1j, 0, 0, 0], dtype=torch.complex128)


class Determinant(NamedTuple):
    """The output of `expand_determinant`, by name."""

    log: Tensor
    mass_slope: Tensor
    terms: Tensor
    mu_response: Tensor
    mass_response: Tensor
    mixed: Tensor

    def response(self, observable: str) -> Tensor:
        """Return the derivatives of (P, Q) in the observable's source."""
        return self.mu_response if observable == "density" else self.mass_response


class Thirring(FermionModel):
    """S = b Σ(1 − cos z) − log det K with b = 2/g², on links ordered [ν][t][x].

    The link from x to y adds η e^{iz + μδ}/2 to K_xy and −η e^{−iz − μδ}/2 to K_yx. In terms of each link's P and Q
    (see `determinant`), ∂ log det K = i(P − Q) and ∂² log det K = (P − Q)² − (P + Q).
    """

    nx: int

    components: ClassVar[int] = 2
    feature_count: ClassVar[int] = 5
    observable_rounding: ClassVar[float] = 1e-13
    stiffness_times_g2: ClassVar[float] = 2.0

    @property
    def lattice(self) -> Geometry:
        """Return the even-odd tables."""
        return geometry(self.nt, self.nx)

    @property
    def mean_link(self) -> float:
        """Return r = I₁(2/g²)/I₀(2/g²), the mean of e^{iA} under a link's own weight."""
        return float(i1e(2 / self.g2) / i0e(2 / self.g2))

    def action(self, z: Tensor) -> Tensor:
        """Return S. It is compiled, so its derivatives come from `jet` and not from autograd."""
        return self.jet(z.flatten(1)).value

    def exact(self) -> solutions.Exact | None:
        """Return the transfer-matrix solution, if the lattice is narrow enough."""
        return self._solve() if self.solvable else None

    @property
    def solvable(self) -> bool:
        """Return whether the transfer matrix is small enough."""
        return self.nx <= solutions.MAX_NX

    def mirror(self, angles: Tensor, random: np.random.Generator) -> Tensor:
        """Apply each of parity, time reversal with charge conjugation, and A → −A, with probability 1/2."""
        temporal, spatial = angles.reshape(-1, *self.shape).unbind(1)
        parity, reversal, negation = random.random(3) < 0.5
        if parity:
            temporal, spatial = temporal.flip(2), -spatial.flip(2).roll(-1, 2)
        if reversal:
            temporal, spatial = temporal.flip(1).roll(-1, 1), -spatial.flip(1)
        return torch.stack([temporal, spatial], 1).flatten(1) * (-1 if negation else 1)

    def _hop_factors(self, real: Tensor, imaginary: Tensor) -> Tensor:
        """Return e^{iz + μδ}; the last axis runs over links."""
        modulus = torch.exp(self.mu * (torch.arange(self.size) < self.volume).double() - imaginary)
        return torch.complex(modulus * real.cos(), modulus * real.sin())

    def jet(self, z: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S and its holomorphic derivatives in closed form."""
        z = z.detach()
        det = self._determinant(z, order, observables)
        sine, cosine = _sine_and_cosine(z, self.stiffness)
        values = {name: self._measure(name, det, sine) for name in observables}
        value = self.stiffness * self.size - cosine.sum(1) - det.log
        if order == Order.VALUE:
            return ActionJet(z, value, observables=values)
        if order == Order.TERMS:
            return ActionJet(z, value, features=det.terms, observables=values)
        forward, backward = det.terms[..., 0], det.terms[..., 1]
        force = 1j * (forward - backward)
        slopes = {name: self._measure_gradient(name, det, cosine) for name in observables}
        jet = ActionJet(z, value, sine - force, observables=values, observable_gradients=slopes)
        if order == Order.GRADIENT:
            return jet
        curvature = cosine + forward + backward + force * force
        slopes_in_link = det.terms * (TERM_CHARGES - force[..., None])
        jet = replace(jet, curvature=curvature, features=det.terms, feature_slopes=slopes_in_link)
        if order == Order.HESSIAN:
            jet = replace(jet, hessian=torch.diagonal_scatter(-det.mixed, curvature, dim1=1, dim2=2))
        return jet

    def _solve(self) -> solutions.Exact:
        return solutions.thirring(self.nt, self.nx, self.mass, self.g2, self.mu)

    def _determinant(self, z: Tensor, order: Order, observables: Sequence[str]) -> Determinant:
        factors = self._hop_factors(z.real.contiguous(), z.imag.contiguous()).numpy()
        by_mu, by_mass = (order >= Order.GRADIENT and name in observables for name in ("density", "condensate"))
        parts = expand_determinant(self.lattice, float(self.mass), factors, by_mu, by_mass, order == Order.HESSIAN)
        return Determinant(*map(torch.from_numpy, parts))

    def _measure(self, name: str, det: Determinant, sine: Tensor) -> Tensor:
        if name == "condensate":
            return det.mass_slope / self.volume
        if name == "density_bosonic":
            return -1j * sine[:, : self.volume].mean(1)
        return (det.terms[:, : self.volume, 0] - det.terms[:, : self.volume, 1]).mean(1)

    def _measure_gradient(self, name: str, det: Determinant, cosine: Tensor) -> Tensor:
        if name == "density_bosonic":
            return torch.nn.functional.pad(-1j / self.volume * cosine[:, : self.volume], (0, self.volume))
        forward, backward = det.response(name).unbind(2)
        return 1j / self.volume * (forward - backward)


def _sine_and_cosine(z: Tensor, scale: float) -> tuple[Tensor, Tensor]:
    """Return scale · (sin z, cos z) from real functions, which torch vectorises and its complex ones not."""
    real, growth = z.real.contiguous(), z.imag.contiguous().exp()
    sin, cos = real.sin(), real.cos()
    rising, falling = scale / 2 * growth, scale / 2 / growth
    cosh, sinh = rising + falling, rising - falling
    return torch.complex(sin * cosh, cos * sinh), torch.complex(cos * cosh, -sin * sinh)

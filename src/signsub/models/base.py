"""What every model is: an action on angles. All else has a default by differentiation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, dataclass_transform

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.exact import Exact
from signsub.jet import ABSENT, ActionJet, Order

SOURCES = {"density": "mu", "condensate": "mass"}
FOURTH_ORDER_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}


@dataclass_transform(kw_only_default=True)
class Model:
    """A Boltzmann factor e^{−S(z)}, holomorphic and 2π-periodic in each angle, whose integral Z is real.

    A subclass lists its parameters as annotated fields, which become keyword arguments, and defines `action`.
    Fields `nt` and `nx` size the lattice, with `components` angles a site. A field `mu` brings the density
    ∂_μ log Z / V, and a field `mass` the condensate ∂_m log Z / V.
    """

    components: ClassVar[int] = 1
    feature_count: ClassVar[int] = 1
    observable_rounding: ClassVar[float] = 1e-9  # of the differences in `_observable`

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        dataclass(frozen=True, kw_only=True)(cls)

    def action(self, z: Tensor) -> Tensor:
        """Return S, of shape (batch,), for complex angles of shape (batch, components, nt, nx)."""
        raise ConfigError(f"{type(self).__name__} must define action(self, z).")

    def exact(self) -> Exact | None:
        """Return the exact solution, if one is known."""
        return None

    @property
    def solvable(self) -> bool:
        """Return whether `exact` has an answer, without computing it."""
        return type(self).exact is not Model.exact

    @property
    def shape(self) -> tuple[int, int, int]:
        """Return (components, nt, nx)."""
        return self.components, getattr(self, "nt", 1), getattr(self, "nx", 1)

    @property
    def volume(self) -> int:
        """Return the number of sites."""
        return self.shape[1] * self.shape[2]

    @property
    def size(self) -> int:
        """Return the number of angles."""
        return self.components * self.volume

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return tuple(name for name, source in SOURCES.items() if hasattr(self, source))

    @property
    def quietest_density(self) -> str | None:
        """Return the name of the density's best form, if there is a density."""
        return "density" if "density" in self.observables else None

    def mirror(self, angles: Tensor, random: np.random.Generator) -> Tensor:
        """Return a random image of flat real angles under symmetries of |e^{−S}|, which stretches a training pool."""
        return angles

    def link_log_weight(self, real: Tensor, imaginary: Tensor) -> Tensor:
        """Return the log modulus of the factor of e^{−S} that each angle has to itself."""
        return torch.zeros_like(real)

    def jet(self, z: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S at flat complex angles, with holomorphic derivatives by autograd."""
        with torch.set_grad_enabled(order > Order.VALUE):
            z = z.detach().requires_grad_(order > Order.VALUE)
            value = self._flat_action(z)
            values = {name: self._observable(name, z) for name in observables}
            if order == Order.VALUE:
                return ActionJet(z, value, observables=values)
            gradient = _derivative(value, z, again=order > Order.GRADIENT)
            slopes = {name: _derivative(observable, z) for name, observable in values.items()}
            jet = ActionJet(z, value, gradient, observables=values, observable_gradients=slopes)
            if order > Order.GRADIENT:
                hessian = torch.stack([_derivative(column, z) for column in gradient.unbind(1)], 1)
                curvature = hessian.diagonal(dim1=1, dim2=2).clone()
                jet = replace(jet, curvature=curvature, hessian=hessian if order == Order.HESSIAN else ABSENT)
                jet = replace(jet, features=gradient[..., None], feature_slopes=curvature[..., None])
        return jet.map(Tensor.detach)

    def _flat_action(self, z: Tensor) -> Tensor:
        value = self.action(z.reshape(-1, *self.shape))
        if not isinstance(value, Tensor) or value.shape != (len(z),) or not value.is_complex():
            found = f"{value.dtype} of shape {tuple(value.shape)}" if isinstance(value, Tensor) else repr(value)
            raise ConfigError(
                f"{type(self).__name__}.action must return one complex number a configuration, shape ({len(z)},), "
                f"not {found}. Sum over the last three axes of z, and do not take real parts."
            )
        return value

    def _observable(self, name: str, z: Tensor) -> Tensor:
        """Return ∂e^{−S} / (V e^{−S}) in the observable's source.

        Differences, good to about 1e-9, work however the action uses its parameter (`math.exp` would silently
        cut an autograd graph), and those of e^{−S} are blind to the branch of a logarithm in S.
        """
        source, step, value = SOURCES[name], 0.01 / self.volume, self._flat_action(z)
        total = torch.zeros_like(value)
        for offset, coefficient in FOURTH_ORDER_STENCIL.items():
            moved = replace(self, **{source: getattr(self, source) + offset * step})  # type: ignore[type-var]
            total = total + coefficient * torch.exp(value - moved._flat_action(z))
        return total / (step * self.volume)


def _derivative(value: Tensor, z: Tensor, again: bool = False) -> Tensor:
    """Return d value / dz for a holomorphic function, of which autograd gives the conjugate."""
    if not value.requires_grad:
        return torch.zeros_like(z)
    (slope,) = torch.autograd.grad(value.real.sum(), z, retain_graph=True, create_graph=again, materialize_grads=True)
    return slope.conj().resolve_conj()

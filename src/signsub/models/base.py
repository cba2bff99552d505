"""What every model is: an action on angles. All else has a default by differentiation."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.exact.result import Exact
from signsub.jet import ABSENT, ActionJet, Order
from signsub.lattice import Lattice
from signsub.models.remembered import remembered
from signsub.observable import Observable

if TYPE_CHECKING:
    from signsub.determinants.slice_solver import SliceSolver
    from signsub.determinants.solver import Solver
    from signsub.models.fermions import FermionModel

SOURCES = {"density": "mu", "condensate": "mass"}
FOURTH_ORDER_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}


@dataclass_transform(kw_only_default=True)
class Model:
    """A Boltzmann factor e^{−S(z)}, holomorphic and 2π-periodic in each angle, whose integral Z is real.

    A subclass lists its parameters as annotated fields, which become keyword arguments, and defines `action`.
    The `extent_fields` size the lattice, with `components` angles a site. A field `mu` brings the density
    ∂_μ log Z / V, and a field `mass` the condensate ∂_m log Z / V.
    """

    components: ClassVar[int] = 1
    extent_fields: ClassVar[tuple[str, ...]] = ("nt", "nx")
    own_observables: ClassVar[Mapping[str, Observable]] = {}  # this and the next are set by `measuring`
    density_form: ClassVar[str] = "fermionic"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        dataclass(frozen=True, kw_only=True)(cls)

    def action(self, z: Tensor) -> Tensor:
        """Return S, of shape (batch,), for complex angles of shape (batch, components, nt, nx)."""
        raise ConfigError(f"{type(self).__name__} must define action(self, z).")

    def exact(self) -> Exact | None:
        """Return the exact solution, if one is known."""
        solve = self._built_in_solution()
        return solve() if solve else None

    @property
    def solvable(self) -> bool:
        """Return whether `exact` has an answer, without computing it."""
        return not self._inherits(Model, "exact") or self._built_in_solution() is not None

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        """Return what solves a built-in model, unless a subclass has made it another model."""
        return None

    @property
    def shape(self) -> tuple[int, ...]:
        """Return (components, nt, nx, …)."""
        return self.components, *(getattr(self, name, 1) for name in self.extent_fields)

    @property
    def volume(self) -> int:
        """Return the number of sites."""
        return self.angle_lattice.volume

    @property
    def size(self) -> int:
        """Return the number of angles."""
        return self.angle_lattice.size

    @property
    @remembered
    def angle_lattice(self) -> Lattice:
        """Return where the angles live."""
        return Lattice(self.shape[1:], self.components)

    @property
    def closed_form_solver(self) -> "Solver | None":
        """Return det K in closed form, if that and the links' own weights are the whole of e^{−S}."""
        return None

    @property
    def slice_solver(self) -> "SliceSolver | None":
        """Return the determinants of electrons in Hirsch's field, if they are the whole of e^{−S}."""
        return None

    @property
    def declared_by_blocks(self) -> "FermionModel | None":
        """Return the same model with a `closed_form_solver`, if there is one."""
        return None

    @property
    def allowed_angles(self) -> tuple[float, ...]:
        """Return the equally likely values of a discrete variable, or none if it is continuous."""
        return ()

    @property
    def feature_count(self) -> int:
        """Return how many features of each angle a jet has."""
        return 1

    @property
    def observable_rounding(self) -> float:
        """Return how far rounding can move an observable; here that of the differences in `_observable`."""
        return 1e-9

    @property
    def first_shift(self) -> float:
        """Return the constant Im z₀ that the training of a contour starts from."""
        return 0.0

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return *(name for name, source in SOURCES.items() if hasattr(self, source)), *self.own_observables

    @property
    def measured_observables(self) -> dict[str, str]:
        """Return the name of the observable behind each column."""
        columns = {name: name for name in self.observables if name != "density_bosonic"}
        return columns | ({"density": "density_bosonic"} if self.density_form == "bosonic" else {})

    @property
    def recorded_observables(self) -> dict[str, str]:
        """Return the name of the observable behind each series. A mixed density is made from both its forms."""
        second = {"density_bosonic": "density_bosonic"} if self.density_form == "mixed" else {}
        return self.measured_observables | second

    def measuring(self, observables: Iterable[type[Observable]] = (), density_form: str = "fermionic") -> Self:
        """Return a copy that measures these observables too, and this form of the density."""
        model = copy.copy(self)
        vars(model)["own_observables"] = {cls.name: cls(self) for cls in observables}
        vars(model)["density_form"] = density_form
        return model

    def mirror(self, angles: Tensor, random: np.random.Generator) -> Tensor:
        """Return a random image of flat real angles under symmetries of |e^{−S}|, which stretches a training pool."""
        return angles

    def link_log_weight(self, real: Tensor, imaginary: Tensor) -> Tensor:
        """Return the log modulus of the factor of e^{−S} that each angle has to itself."""
        return torch.zeros_like(real)

    def jet(self, z: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S and the observables at flat complex angles, with their holomorphic derivatives."""
        if unknown := [name for name in observables if name not in self.observables]:
            known = ", ".join(self.observables) or "none"
            raise ConfigError(f"{type(self).__name__} has no observable {unknown[0]!r}. It has: {known}.")
        jet = self._jet_of_action(z.detach(), order, [name for name in observables if name not in self.own_observables])
        for name in filter(self.own_observables.__contains__, observables):
            observable = self.own_observables[name]
            with torch.set_grad_enabled(order >= Order.GRADIENT):
                z = jet.z.detach().requires_grad_(order >= Order.GRADIENT)
                value = self._one_number_each(observable.value, z, f"{type(observable).__name__}.value")
                jet.observables[name] = value.detach()
                if order >= Order.GRADIENT:
                    jet.observable_gradients[name] = _derivative(value, z)
        return jet

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        """Return the jet by autograd."""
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
        return self._one_number_each(self.action, z, f"{type(self).__name__}.action")

    def _one_number_each(self, function: Callable[[Tensor], Tensor], z: Tensor, name: str) -> Tensor:
        value = function(z.reshape(-1, *self.shape))
        if not isinstance(value, Tensor) or value.shape != (len(z),) or not value.is_complex():
            found = f"{value.dtype} of shape {tuple(value.shape)}" if isinstance(value, Tensor) else repr(value)
            raise ConfigError(
                f"{name} must return one complex number a configuration, shape ({len(z)},), "
                f"not {found}. Sum over all axes of z but the first, and do not take real parts."
            )
        return value

    def _inherits(self, parent: type, *names: str) -> bool:
        """Return whether these members are still the parent's, so that what the parent derived from them holds."""
        return all(getattr(type(self), name) is getattr(parent, name) for name in names)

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

"""Real fields with a quartic coupling: φ⁴ theory and the relativistic Bose gas."""

import math
from collections.abc import Sequence

from torch import Tensor

from signsub.errors import ConfigError
from signsub.jet import ABSENT, ActionJet, Order
from signsub.kinds.scalars import Scalars
from signsub.models.base import Model, check_parameters, has_own_action
from signsub.models.scalar_kernel import Couplings, value_and_gradient
from signsub.options.values import EXTENT_KEYS


class ScalarModel(Model):
    """S = Σ_x [½ z·(K z) + q (z·z)²] on a periodic lattice of one to four axes, where K joins nearest neighbours.

    `action` is the definition. The compiled jet takes the same action from `couplings`, unless a subclass has its own.
    """

    variables = "real"
    extent_fields = EXTENT_KEYS

    nt: int
    nx: int | None = None
    ny: int | None = None
    nz: int | None = None
    m2: float = Scalars.default("m2")
    coupling: float = Scalars.default("coupling")

    def __post_init__(self) -> None:
        check_parameters(self)
        writer = next(cls for cls in type(self).__mro__ if "action" in vars(cls))
        if not has_own_action(self) and self.components != vars(writer)["components"]:
            raise ConfigError(f"{type(self).__name__} changes `components`, so it must define its own action")

    @property
    def couplings(self) -> Couplings:
        """Return K and q."""
        raise NotImplementedError

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        with_source = (name for name in super().observables if name not in self.own_observables)
        return *with_source, "phi_squared", *self.own_observables

    def _quadratic_observables(self) -> dict[str, Couplings]:
        """Return each built-in observable's sum over the lattice, in the form of an action."""
        return {"phi_squared": Couplings(diagonal=2 / self.components)}

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        forms = self._quadratic_observables()
        if order > Order.GRADIENT or has_own_action(self) or not forms.keys() >= set(observables):
            return super()._jet_of_action(z, order, observables)
        action, gradient = value_and_gradient(self.couplings, self.field_lattice, z)
        jet = ActionJet(z, action, gradient if order > Order.VALUE else ABSENT)
        for name in observables:
            per_site = Couplings(*(number / self.volume for number in forms[name]))
            jet.observables[name], slope = value_and_gradient(per_site, self.field_lattice, z)
            if order > Order.VALUE:
                jet.observable_gradients[name] = slope
        return jet

    def _observable(self, name: str, z: Tensor) -> Tensor:
        return (z * z).mean(1) if name == "phi_squared" else super()._observable(name, z)


class Phi4(ScalarModel):
    """S = Σ_x [½ Σ_ν (φ_{x+ν} − φ_x)² + ½ m2 φ² + coupling φ⁴/24], with `phi_squared` = ⟨φ²⟩."""

    components = 1

    def action(self, z: Tensor) -> Tensor:
        """Return S."""
        square = z * z
        on_sites = self.m2 / 2 * square + self.coupling / 24 * square * square
        for axis in range(2, z.ndim):
            step = z.roll(-1, axis) - z
            on_sites = on_sites + step * step / 2
        return on_sites.flatten(1).sum(1)

    @property
    def couplings(self) -> Couplings:
        """Return K and q."""
        axes = len(self.field_lattice.extents)
        return Couplings(diagonal=2 * axes + self.m2, space=1, time=1, quartic=self.coupling / 24)


class Bose(ScalarModel):
    """A charged field φ = (φ₁ + iφ₂)/√2 in d dimensions, with φ₁ and φ₂ as the two components of z:

        S = Σ_x [(2d + m2) |φ|² + coupling |φ|⁴ − Σ_ν (e^{−μδ} φ*_x φ_{x+ν} + e^{μδ} φ*_{x+ν} φ_x)]

    Here δ is 1 along time and else 0. `phi_squared` is ⟨|φ|²⟩.
    """

    components = 2

    mu: float

    def action(self, z: Tensor) -> Tensor:
        """Return S, with φ* continued holomorphically."""
        phi = (z[:, 0] + 1j * z[:, 1]) / math.sqrt(2)
        phi_star = (z[:, 0] - 1j * z[:, 1]) / math.sqrt(2)
        axes = phi.ndim - 1
        square = phi_star * phi
        on_sites = (2 * axes + self.m2 + self.coupling * square) * square
        for axis in range(1, axes + 1):
            fugacity = math.exp(self.mu) if axis == 1 else 1.0
            on_sites = on_sites - phi_star * (phi.roll(-1, axis) / fugacity + phi.roll(1, axis) * fugacity)
        return on_sites.flatten(1).sum(1)

    @property
    def couplings(self) -> Couplings:
        """Return K and q."""
        diagonal = 2 * len(self.field_lattice.extents) + self.m2
        return Couplings(diagonal, 1, time=math.cosh(self.mu), twist=math.sinh(self.mu), quartic=self.coupling / 4)

    def _quadratic_observables(self) -> dict[str, Couplings]:
        """The density is −∂S/∂μ."""
        density = Couplings(time=-math.sinh(self.mu), twist=-math.cosh(self.mu))
        return super()._quadratic_observables() | {"density": density}

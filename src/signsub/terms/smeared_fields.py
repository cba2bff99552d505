"""Vector fields for real variables, made of smeared fields, with their divergences in closed form. Not in the paper.

The variables x, less their mean, lie at y = A x on the contour's straight part. There the action is about
½ y·(K y) + Σ P(y), with the propagator G = (Aᵀ K A)⁻¹ and the nonlinear force N = Aᵀ P'(y). For an observable
½ x·(W x), perturbation theory in P then gives the field u whose u·∇S − ∇·u cancels all its noise:

    order 0:  G W x
    order 1:  G W G N,  and  G N' G W x
    order 2:  G W G N' G N

Each of these is one of our fields, beside some neighbours that make up for the higher orders. The sign is cancelled by
G N and G conj(Aᵀ K A) x, less their complex conjugates.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from signsub.filters import Filter, from_modes, opposite_modes, to_modes
from signsub.terms.local_form import LocalForm

LARGEST_LOOP = 2**22  # numbers in the kernel of a loop; with more components than that allows, order 2 is left out
PHASE_FIELDS = 2  # the first so many fields serve the sign


class Fields(NamedTuple):
    """Vector fields u on a batch, and the local form that they were made for. All are given by their modes."""

    modes: Tensor  # (sample, field, class, mode)
    divergences: Tensor  # (sample, field)
    x: Tensor  # less its mean, as (sample, class, mode)
    action: Tensor  # which, unlike a user's action, has no branch
    action_gradient: Tensor


class _Field(NamedTuple):
    modes: Tensor
    divergence: Tensor


class _Potential(NamedTuple):
    """What P is on a batch."""

    monomials: Tensor  # (sample, monomial, site)
    total: Tensor
    force_modes: Tensor  # of P'
    hessian: Tensor  # P'', as (sample, class, class, site)
    hessian_sum: Tensor  # over the sites


class _Smearing:
    """A filter F that turns a function p(y) of each site's field into the vector field F p."""

    def __init__(self, outer: Filter, straight_part: Filter) -> None:
        self.outer = outer
        self.onto_y = straight_part @ outer

    def field(self, modes: Tensor, slope_sum: Tensor, further: Tensor | float = 0.0) -> _Field:
        """Return F p, given Σ_sites ∂p/∂y, and what p's dependence on other sites adds to the divergence."""
        return _Field(self.outer.on_modes(modes), _trace(slope_sum, self.onto_y) + further)


def field_count(form: LocalForm) -> int:
    """Return how many fields `SmearedFields` gives."""
    observables = len(form.observables)
    of_order_two = 1 + observables if _has_loops(form) else 0
    return 7 + 5 * observables + of_order_two + form.lattice.classes


class SmearedFields:
    """The fields of a calibrated local form. Their filters are made once, here."""

    def __init__(self, form: LocalForm, straight_part: Filter) -> None:
        self.form = form
        self.lattice = lattice = form.lattice
        self.straight_part = straight_part
        self.opposite_modes = opposite_modes(lattice)

        def in_x(matrices: Tensor) -> Filter:
            return straight_part.transposed @ Filter(lattice, matrices) @ straight_part

        def smearing(outer: Filter) -> _Smearing:
            return _Smearing(outer @ response, straight_part)

        self.quadratic = in_x(form.hessian)
        propagator = self.quadratic.inverse()
        response = propagator @ straight_part.transposed  # of x, to a force on y
        identity = Filter.on_site(lattice)
        mass = propagator @ in_x(identity.matrices)  # G W for y·y, which makes up for a shift of the mass
        constant_mode = Filter(lattice, identity.matrices * (torch.arange(lattice.volume) == 0)[:, None, None])
        observables = [propagator @ in_x(hessian) for hessian in form.observable_hessians]
        outers = [identity, mass, constant_mode, *observables, *(mass @ one for one in observables)]

        self.on_x = [propagator @ self.quadratic.conjugate(), *outers]
        self.on_force = [smearing(outer) for outer in outers]
        self.plain = self.on_force[0]
        self.on_nested = [smearing(outer) for outer in (identity, *observables) if _has_loops(form)]
        self.loops = [_loop_kernel(self.plain.onto_y, smeared.onto_y) for smeared in self.on_nested]

        # Each observable's field of order 0, as it moves y. Its slope b counts twice, since the field is G(W x/2 + b).
        self.legs = [straight_part @ one for one in observables]
        self.leg_loops = [leg @ self.plain.outer for leg in self.legs]
        self.leg_constants = 2 * form.observable_slopes @ self.plain.onto_y.matrices[0].T

        first = form.monomials.gradient(form.potential)
        second = form.monomials.gradient(first)
        third = form.monomials.gradient(second)
        polynomials = torch.cat([form.potential[None], first, second.flatten(0, 1)])
        is_used = polynomials.abs().sum(0) + third.abs().sum((0, 1, 2)) > 0
        is_used[0] = True  # so that the list is never empty
        self.used = torch.nonzero(is_used).flatten().tolist()
        self.polynomials = polynomials[:, is_used]
        self.third_derivatives = third[..., is_used]

    def __call__(self, x: Tensor) -> Fields:
        """Return the fields at these real values."""
        x_modes = to_modes(self.lattice, self.form.centred(x))
        potential = self._potential(self._on_sites(self.straight_part.on_modes(x_modes)))

        of_x = [self._linear(outer, x_modes) for outer in self.on_x]
        of_force = [smeared.field(potential.force_modes, potential.hessian_sum) for smeared in self.on_force]
        fields = [of_x[0], of_force[0], *of_x[1:], *of_force[1:]]
        fields += [self._with_leg(index, x_modes, potential) for index in range(len(self.legs))]
        fields += self._nested(potential)
        fields += [self._constant(one_class, x_modes) for one_class in range(self.lattice.classes)]

        linear_force = self.quadratic.on_modes(x_modes)
        return Fields(
            modes=torch.stack([field.modes for field in fields], 1),
            divergences=torch.stack([field.divergence for field in fields], 1),
            x=x_modes,
            action=(x_modes.conj() * linear_force).sum((1, 2)) / 2 + potential.total,
            action_gradient=linear_force + self.straight_part.transposed.on_modes(potential.force_modes),
        )

    def _potential(self, y: Tensor) -> _Potential:
        classes = self.lattice.classes
        monomials = self.form.monomials.values(y, self.used)
        value, force, hessian = (self.polynomials @ monomials).split([1, classes, classes**2], 1)
        hessian = hessian.unflatten(1, (classes, classes))
        return _Potential(monomials, value.sum((1, 2)), to_modes(self.lattice, force), hessian, hessian.sum(3))

    def _constant(self, one_class: int, x_modes: Tensor) -> _Field:
        modes = torch.zeros_like(x_modes)
        modes[:, one_class, 0] = 1
        return _Field(modes, modes.new_zeros(len(modes)))

    def _linear(self, outer: Filter, x_modes: Tensor) -> _Field:
        divergence = self.lattice.volume * outer.on_site_block.trace()
        return _Field(outer.on_modes(x_modes), divergence.expand(len(x_modes)))

    def _with_leg(self, index: int, x_modes: Tensor, potential: _Potential) -> _Field:
        """Return G N' G W x for one observable."""
        leg = self._on_sites(self.legs[index].on_modes(x_modes)) + self.leg_constants[index, :, None]
        modes, slope_sum = self._hessian_times(leg, potential)
        return self.plain.field(modes, slope_sum, _trace(potential.hessian_sum, self.leg_loops[index]))

    def _nested(self, potential: _Potential) -> list[_Field]:
        """Return the fields of order 2. Their divergences hold a loop of two filters, with a P'' at either end."""
        if not self.on_nested:
            return []
        leg = self._on_sites(self.plain.onto_y.on_modes(potential.force_modes))
        modes, slope_sum = self._hessian_times(leg, potential)
        ends = to_modes(self.lattice, potential.hessian.flatten(0, 1)).reshape(len(leg), -1, self.lattice.volume)
        other_ends = ends[..., self.opposite_modes]
        both_ends = (other_ends[:, :, None] * ends[:, None]).flatten(1)
        pairs = zip(self.on_nested, self.loops, strict=True)
        return [smeared.field(modes, slope_sum, both_ends @ loop) for smeared, loop in pairs]

    def _hessian_times(self, leg: Tensor, potential: _Potential) -> tuple[Tensor, Tensor]:
        """Return the modes of P'' · leg, and the sum over the sites of its derivative in y at a fixed leg."""
        product = (potential.hessian * leg[:, None]).sum(2)
        moments = leg @ potential.monomials.mT
        return to_modes(self.lattice, product), torch.einsum("abcm,sbm->sac", self.third_derivatives, moments)

    def _on_sites(self, modes: Tensor) -> Tensor:
        return from_modes(self.lattice, modes).unflatten(1, (self.lattice.classes, -1))


def _has_loops(form: LocalForm) -> bool:
    return form.lattice.classes**4 * form.lattice.volume <= LARGEST_LOOP


def _trace(matrices: Tensor, loop: Filter) -> Tensor:
    """Return the trace of each sample's matrix times a filter's on-site block."""
    return (matrices * loop.on_site_block.T).sum((1, 2))


def _loop_kernel(there: Filter, back: Filter) -> Tensor:
    """Return the kernel of Σ_xy tr(H_x there_xy H_y back_yx), which multiplies H_ab(−k) H_cd(k), as one flat row."""
    lattice = there.lattice
    by_distance = torch.einsum("rbc,rad->abcdr", there.by_distance(), back.transposed.by_distance())
    return lattice.volume**0.5 * to_modes(lattice, by_distance.flatten(0, 2)).flatten()

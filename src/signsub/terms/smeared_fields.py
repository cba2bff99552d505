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
from signsub.terms.polynomials import Potential, PotentialJet

LARGEST_LOOP = 2**22  # numbers in the kernel of a loop; with more components than that allows, order 2 is left out


class Family(NamedTuple):
    """The vector fields F p that several filters F make of one source p. They are never formed."""

    filters: Tensor  # (field, class, class, mode)
    source: Tensor  # (sample, class, mode)
    divergences: Tensor  # (sample, field)

    def along(self, vectors: Tensor) -> Tensor:
        """Return u·v as (sample, vector, field), from each v at −k, as (sample, vector, class, mode)."""
        cross_spectra = vectors[:, :, :, None] * self.source[:, None, None]
        return cross_spectra.flatten(2) @ self.filters.flatten(1).T

    def constant_modes(self) -> Tensor:
        """Return each field's mode k = 0, as (sample, class, field)."""
        return torch.einsum("fab,sb->saf", self.filters[..., 0], self.source[..., 0])


class Fields(NamedTuple):
    """All fields on a batch, and the local form that they were made for."""

    families: list[Family]  # the first field of the first two serves the sign
    x: Tensor  # less its mean, as modes
    action: Tensor  # which, unlike a user's action, has no branch
    action_gradient: Tensor  # as modes


class _Smearing:
    """Filters F that turn a function p(y) of each site's field into vector fields F p."""

    def __init__(self, filters: list[Filter], straight_part: Filter) -> None:
        self.filters = _stacked(filters)
        self.blocks = torch.stack([(straight_part @ one).on_site_block for one in filters])

    def of(self, source: Tensor, slope_sum: Tensor, further: Tensor | float = 0.0) -> Family:
        """Return the fields, given Σ_sites ∂p/∂y, and what p's dependence on other sites adds to the divergences."""
        return Family(self.filters, source, torch.einsum("sab,fba->sf", slope_sum, self.blocks) + further)


def field_count(form: LocalForm) -> int:
    """Return how many fields `SmearedFields` gives."""
    observables = len(form.observables)
    of_order_two = 1 + observables if _has_loops(form) else 0
    return 7 + 5 * observables + of_order_two


class SmearedFields:
    """The fields of a calibrated local form. Their filters are made once, here."""

    def __init__(self, form: LocalForm, straight_part: Filter) -> None:
        self.form = form
        self.lattice = lattice = form.lattice
        self.straight_part = straight_part
        self.opposite_modes = opposite_modes(lattice)
        self.potential = Potential(form.monomials, form.potential)

        def in_x(matrices: Tensor) -> Filter:
            return straight_part.transposed @ Filter(lattice, matrices) @ straight_part

        self.quadratic = in_x(form.hessian)
        propagator = self.quadratic.inverse()
        identity = Filter.on_site(lattice)
        mass = propagator @ in_x(identity.matrices)  # G W for y·y, which makes up for a shift of the mass
        constant_mode = Filter(lattice, identity.matrices * (torch.arange(lattice.volume) == 0)[:, None, None])
        observables = [propagator @ in_x(hessian) for hessian in form.observable_hessians]
        outers = [identity, mass, constant_mode, *observables, *(mass @ one for one in observables)]

        on_x = [propagator @ self.quadratic.conjugate(), *outers]
        self.on_x = _stacked(on_x)
        self.x_divergences = lattice.volume * torch.stack([one.on_site_block.trace() for one in on_x])

        response = propagator @ straight_part.transposed  # of x, to a force on y
        self.on_force = _Smearing([outer @ response for outer in outers], straight_part)

        # A *leg* is a field of lower order, as it moves y. The slope b counts twice, since order 0 is G(W x/2 + b).
        self.force_leg = straight_part @ response
        self.legs = [straight_part @ one for one in observables]
        self.leg_constants = 2 * form.observable_slopes @ self.force_leg.matrices[0].T
        self.leg_blocks = [(leg @ response).on_site_block for leg in self.legs]
        self.on_legs = _Smearing([response], straight_part)

        if _has_loops(form):
            on_nested = [outer @ response for outer in (identity, *observables)]
            self.on_nested = _Smearing(on_nested, straight_part)
            self.loops = torch.stack([_loop_kernel(self.force_leg, straight_part @ one) for one in on_nested], 1)

    def __call__(self, x: Tensor) -> Fields:
        """Return the fields at these real values."""
        x_modes = to_modes(self.lattice, self.form.centred(x))
        potential = self.potential(self._on_sites(self.straight_part, x_modes))
        force = to_modes(self.lattice, potential.force)

        families = [Family(self.on_x, x_modes, self.x_divergences.expand(len(x), -1))]
        families.append(self.on_force.of(force, potential.hessian_sum))
        families += [self._with_leg(index, x_modes, potential) for index in range(len(self.legs))]
        if _has_loops(self.form):
            families.append(self._nested(force, potential))

        linear_force = self.quadratic.on_modes(x_modes)
        action = (x_modes.conj() * linear_force).sum((1, 2)) / 2 + potential.total
        return Fields(families, x_modes, action, linear_force + self.straight_part.transposed.on_modes(force))

    def _with_leg(self, index: int, x_modes: Tensor, potential: PotentialJet) -> Family:
        """Return G N' G W x for one observable."""
        leg = self._on_sites(self.legs[index], x_modes) + self.leg_constants[index, :, None]
        source, slope_sum = potential.hessian_times(leg)
        through_leg = torch.einsum("sab,ba->s", potential.hessian_sum, self.leg_blocks[index])
        return self.on_legs.of(to_modes(self.lattice, source), slope_sum, through_leg[:, None])

    def _nested(self, force: Tensor, potential: PotentialJet) -> Family:
        """Return the fields of order 2. Their divergences hold a loop of two filters, with a P'' at either end."""
        source, slope_sum = potential.hessian_times(self._on_sites(self.force_leg, force))
        ends = to_modes(self.lattice, potential.hessian.flatten(0, 1)).reshape(len(force), -1, self.lattice.volume)
        both_ends = ends.index_select(2, self.opposite_modes)[:, :, None] * ends[:, None]
        return self.on_nested.of(to_modes(self.lattice, source), slope_sum, both_ends.flatten(1) @ self.loops)

    def _on_sites(self, one: Filter, modes: Tensor) -> Tensor:
        """Return a filtered field, as (sample, class, site)."""
        return from_modes(self.lattice, one.on_modes(modes)).unflatten(1, (self.lattice.classes, -1))


def _has_loops(form: LocalForm) -> bool:
    return form.lattice.classes**4 * form.lattice.volume <= LARGEST_LOOP


def _stacked(filters: list[Filter]) -> Tensor:
    return torch.stack([one.matrices.permute(1, 2, 0) for one in filters]).contiguous()


def _loop_kernel(there: Filter, back: Filter) -> Tensor:
    """Return the kernel of Σ_xy tr(H_x there_xy H_y back_yx), which multiplies H_ab(−k) H_cd(k), as one flat row."""
    lattice = there.lattice
    by_distance = torch.einsum("rbc,rad->abcdr", there.by_distance(), back.transposed.by_distance())
    return lattice.volume**0.5 * to_modes(lattice, by_distance.flatten(0, 2)).flatten()

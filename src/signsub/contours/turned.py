"""A linear contour for real fields, which turns each Fourier mode. Not in the paper."""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import torch
from torch import Tensor

from signsub.contours.base import Contour, JetAt
from signsub.contours.mean_field import mean_field_hessian
from signsub.errors import ConfigError
from signsub.filters import Filter, to_modes
from signsub.jet import ActionJet, Order
from signsub.kinds.contours import NO_CURVATURE
from signsub.kinds.features import Feature
from signsub.models.base import Model, offer_of
from signsub.models.scalars import ScalarModel

STRAIGHT_UP_TO = 2.0  # times the typical size of T x
OVERSHOOT = 0.25  # the share by which Im z still grows beyond that
LEAST_STIFFNESS = 1e-6  # of a mode, relative to the stiffest


class Turned(Contour):
    """z = x + i (g T x + c), where T is a real filter and c a constant for each class.

    T takes the imaginary part out of the action's mean-field quadratic form, by turning each of its modes.

    The *bend* g(x) is one number. It is 1 unless T x is much larger than on typical samples, and beyond that it keeps
    Im z bounded. Without it, a mode that is turned far enough would make the quartic term fall without end. With it,
    the action's highest power rules at large x just as on the real plane, so the integral converges and is Z.
    """

    has_gradient = True
    turn_matrices: Tensor
    shift: Tensor
    straight_size: Tensor

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.lattice = lattice = model.field_lattice
        matrices = torch.zeros(lattice.volume, lattice.classes, lattice.classes, dtype=torch.complex128)
        self.register_buffer("turn_matrices", matrices)
        self.register_buffer("shift", torch.zeros(lattice.classes, dtype=torch.float64))
        self.register_buffer("straight_size", torch.ones((), dtype=torch.float64))
        self.register_load_state_dict_post_hook(_forget_turn)
        if Feature.MEAN_FIELD in offer_of(model):
            hessian = mean_field_hessian(cast(ScalarModel, model))
            self.fit_to(hessian)
            self.bend_beyond(self._gaussian_size(hessian))

    @cached_property
    def turn(self) -> Filter:
        """T."""
        return Filter(self.lattice, self.turn_matrices)

    @cached_property
    def _straight_log_jacobian(self) -> Tensor:
        return _log_determinant(self.straight_part().matrices)

    def straight_part(self) -> Filter:
        """Return ∂z/∂x where the contour is not bent."""
        return Filter.on_site(self.lattice) + 1j * self.turn

    def fit_to(self, hessian: Filter) -> None:
        """Turn each mode so that a quadratic action with this Hessian has no imaginary part."""
        real, imaginary = hessian.parts()
        stiffness, axes = torch.linalg.eigh(real.matrices)
        stiffness = stiffness.clamp(min=LEAST_STIFFNESS * hessian.matrices.abs().max())
        root = axes * stiffness.sqrt()[:, None] @ axes.mH
        inverse_root = axes * stiffness.rsqrt()[:, None] @ axes.mH
        # In units in which the real part is 1, a mode's action is 1 + i tan θ. Turning it by −θ/2 makes that real.
        tangents, axes = torch.linalg.eigh(inverse_root @ imaginary.matrices @ inverse_root)
        turns = axes * -(tangents.atan() / 2).tan()[:, None] @ axes.mH
        self.turn_matrices.copy_(inverse_root @ turns @ root)
        _forget_turn(self)

    def pass_through(self, point: Tensor) -> None:
        """Shift the contour to pass through the constant field that has these complex values for its classes."""
        self.shift.copy_(point.imag - self.turn_matrices[0].real @ point.real)

    def bend_beyond(self, typical_size: float) -> None:
        """Set where the bend begins, from the `size_of` T x on typical samples."""
        self.straight_size.fill_(STRAIGHT_UP_TO * typical_size or 1.0)

    def size_of(self, heights: Tensor) -> Tensor:
        """Return the fourth root of the mean fourth power of each field, which is what a quartic term feels."""
        return self._squares(heights).square().mean((1, 2)) ** 0.25

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂x."""
        z, log_jacobian, _ = self._deform(x)
        return z, log_jacobian

    def pull_back(self, jet_at: JetAt, x: Tensor, order: Order) -> ActionJet:
        """Return the jet of S_eff, with gradients in x."""
        if order > Order.GRADIENT:
            raise ConfigError(f"This subtraction needs the second derivatives of the action, but {NO_CURVATURE}.")
        z, log_jacobian, bent = self._deform(x)
        jet = jet_at(z)
        jet = replace(jet, value=jet.value - log_jacobian)
        if order < Order.GRADIENT:
            return jet

        def pulled(gradient: Tensor, is_action: bool = False) -> Tensor:
            in_x = gradient + 1j * self.turn.transposed(gradient)
            if len(bent):
                in_x[bent] = self._bent_gradient(x[bent], gradient[bent], is_action)
            return in_x

        of_observables = {name: pulled(gradient) for name, gradient in jet.observable_gradients.items()}
        return replace(jet, gradient=pulled(jet.gradient, is_action=True), observable_gradients=of_observables)

    def action_and_slope(self, jet_at: JetAt, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return Re S_eff and its gradient, in half the time of a jet.

        In the bend the gradient leaves out the Jacobian's small part. That only steers a proposal, and biases nothing.
        """
        z, log_jacobian, bent = self._deform(x)
        jet = jet_at(z)
        by_heights = -jet.gradient.imag
        if len(bent):
            heights = self.turn.on_real(x[bent])
            bend, bend_slope = self._bend(heights)
            along = (by_heights[bent] * heights).sum(1, keepdim=True)
            by_heights[bent] = bend * by_heights[bent] + along * bend_slope
        return (jet.value - log_jacobian).real, jet.gradient.real + self.turn.transposed.on_real(by_heights)

    def _gaussian_size(self, hessian: Filter) -> float:
        """Return the typical `size_of` T x, if the action were quadratic with this Hessian."""
        straight = self.straight_part()
        covariance = (straight.transposed @ hessian @ straight).inverse()
        variance = (self.turn @ covariance @ self.turn.transposed).on_site_block.trace().abs().item()
        return variance**0.5 * (1 + 2 / self.lattice.classes) ** 0.25

    def _deform(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return z, log det ∂z/∂x, and the rows that lie in the bend."""
        heights = self.turn.on_real(x)
        log_jacobian = self._straight_log_jacobian.repeat(len(x))
        sizes = self.size_of(heights)
        bent = torch.nonzero((sizes > self.straight_size) & sizes.isfinite()).flatten()
        for rows in bent.split(max(2**16 // self.lattice.size, 1)) if len(bent) else ():  # bounds the memory
            heights[rows], log_jacobian[rows] = self._bent(heights[rows])
        return torch.complex(x, heights + self.shift.repeat_interleave(self.lattice.volume)), log_jacobian, bent

    def _bend(self, heights: Tensor) -> tuple[Tensor, Tensor]:
        """Return g, and its gradient in T x, for rows that lie in the bend. Two derivatives of g are continuous."""
        size = self.size_of(heights)[:, None]
        ratio = size / self.straight_size
        saturation = torch.tanh((ratio - 1) / OVERSHOOT)
        bend = (1 + OVERSHOOT * saturation) / ratio
        by_log_size = 1 - saturation**2 - bend
        by_class = heights.unflatten(1, (self.lattice.classes, -1))
        log_size_slope = (self._squares(heights) * by_class).flatten(1) / (self.lattice.volume * size**4)
        return bend, by_log_size * log_size_slope

    def _bent(self, heights: Tensor) -> tuple[Tensor, Tensor]:
        """Return g T x, and log det ∂z/∂x. That matrix is the filter 1 + i g T, plus i (T x)(∇g)ᵀ, of rank one."""
        bend, bend_slope = self._bend(heights)
        matrices = torch.eye(self.lattice.classes) + 1j * bend[:, :, None, None] * self.turn_matrices
        solved = torch.linalg.solve(matrices, to_modes(self.lattice, heights).mT[..., None])[..., 0].mT
        bend_gradient = self.turn.transposed.on_modes(to_modes(self.lattice, bend_slope))
        rank_one = 1 + 1j * (bend_gradient.conj() * solved).sum((1, 2))
        return bend * heights, _log_determinant(matrices) + rank_one.log()

    @torch.enable_grad()
    def _bent_gradient(self, x: Tensor, gradient: Tensor, is_action: bool) -> Tensor:
        """Turn a gradient in z into that in x, by autograd. The action's takes the Jacobian's part too."""
        x = x.detach().requires_grad_()
        heights, log_jacobian = self._bent(self.turn.on_real(x))
        change = (gradient * torch.complex(x, heights)).sum()
        if is_action:
            change = change - log_jacobian.sum()
        (real,) = torch.autograd.grad(change.real, x, retain_graph=True)
        (imaginary,) = torch.autograd.grad(change.imag, x)
        return torch.complex(real, imaginary)

    def _squares(self, heights: Tensor) -> Tensor:
        """Return the squared length of the field at each site, as (batch, 1, site)."""
        return heights.unflatten(1, (self.lattice.classes, -1)).square().sum(1, keepdim=True)


def _log_determinant(matrices: Tensor) -> Tensor:
    """Return that of a filter, from its (…, mode, class, class) matrices."""
    return torch.linalg.det(matrices).log().sum(-1)


def _forget_turn(contour: Turned, *_: Any) -> None:
    """Drop what was derived from T, which has changed."""
    for name in ("turn", "_straight_log_jacobian"):
        vars(contour).pop(name, None)

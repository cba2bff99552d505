"""The terms of `linear` and `gated` on real fields. Not in the paper."""

from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from signsub.filters import to_modes
from signsub.jet import ActionJet
from signsub.terms.base import Terms
from signsub.terms.local_form import LocalForm
from signsub.terms.smeared_fields import PHASE_FIELDS, Fields, SmearedFields, field_count
from signsub.weights.on_contour import OnContour

CHUNK_VARIABLES = 2**15  # the fields of so many stay in the processor's cache


class Summary(NamedTuple):
    """All that a gated subtraction needs of a batch."""

    terms: Tensor  # (sample, term)
    scalars: Tensor  # real numbers s that tell of the whole configuration, as (sample, scalar)
    drifts: Tensor  # u·∇s, as (sample, scalar, term)


class SmearedTerms(Terms):
    """u·∇S_eff − ∇·u for each of the `SmearedFields`, and for the complex conjugates of those that serve the sign."""

    def __init__(self, weight: OnContour) -> None:
        super().__init__(weight)
        self.lattice = self.model.field_lattice
        self.straight_part = weight.contour.straight_part()
        self.local_form = LocalForm(self.model, tuple(self.model.measured_observables.values()))
        self.term_count = field_count(self.local_form) + PHASE_FIELDS
        self.scalar_count = 4 + self.lattice.classes
        self.register_load_state_dict_post_hook(_forget_fields)

    @cached_property
    def fields(self) -> SmearedFields:
        """The vector fields u."""
        return SmearedFields(self.local_form, self.straight_part)

    def calibrate(self, jet: ActionJet) -> None:
        """Fit the local form."""
        self.local_form.calibrate(jet.z, self.straight_part)
        _forget_fields(self)

    def sums(self, jet: ActionJet) -> Tensor:
        """Return the terms."""
        return torch.cat([self._terms(self.fields(chunk.x), chunk) for chunk in self._chunks(jet)])

    def summary(self, jet: ActionJet) -> Summary:
        """Return the terms, with what it takes to multiply each field by a function of some scalars."""
        parts = []
        for chunk in self._chunks(jet):
            fields = self.fields(chunk.x)
            scalars, gradients = self._scalars(fields)
            parts.append(Summary(self._terms(fields, chunk), scalars, _along(fields, gradients)))
        return Summary(*map(torch.cat, zip(*parts, strict=True)))

    def _chunks(self, jet: ActionJet) -> list[ActionJet]:
        rows = max(CHUNK_VARIABLES // self.lattice.size, 1)
        return [jet.rows(slice(start, start + rows)) for start in range(0, len(jet.value), rows)]

    def _terms(self, fields: Fields, jet: ActionJet) -> Tensor:
        parts = [to_modes(self.lattice, part) for part in (jet.gradient.real, jet.gradient.imag)]
        along_real, along_imaginary = _along(fields, parts).unbind(1)
        return along_real + 1j * along_imaginary - _with_conjugates(fields.divergences)

    def _scalars(self, fields: Fields) -> tuple[Tensor, list[Tensor]]:
        """Return Im S, Re S, ½ x², half the constant mode's square, and that mode. Add the modes of their gradients."""
        mirrored = fields.action_gradient[..., self.fields.opposite_modes].conj()
        constant_mode = fields.x[..., 0].real
        constant_part = torch.zeros_like(fields.x)
        constant_part[..., 0] = constant_mode
        units = torch.zeros(self.lattice.classes, *fields.x.shape, dtype=fields.x.dtype)
        units[..., 0] = torch.eye(self.lattice.classes)[:, None]

        halved_squares = [torch.view_as_real(modes).square().sum((1, 2, 3)) / 2 for modes in (fields.x, constant_part)]
        scalars = [fields.action.imag, fields.action.real, *halved_squares, *constant_mode.unbind(1)]
        of_action = [(fields.action_gradient - mirrored) / 2j, (fields.action_gradient + mirrored) / 2]
        return torch.stack(scalars, 1), [*of_action, fields.x, constant_part, *units]


def _along(fields: Fields, real_vectors: list[Tensor]) -> Tensor:
    """Return u·v as (sample, vector, term), from the modes of real vectors v."""
    vectors = torch.stack(real_vectors, 1).flatten(2)
    return _with_conjugates(vectors.conj() @ fields.modes.flatten(2).mT)


def _with_conjugates(of_fields: Tensor) -> Tensor:
    return torch.cat([of_fields, of_fields[..., :PHASE_FIELDS].conj()], -1)


def _forget_fields(terms: SmearedTerms, *_: Any) -> None:
    """Drop what was derived from the local form, which has changed."""
    vars(terms).pop("fields", None)

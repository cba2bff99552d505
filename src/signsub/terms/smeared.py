"""The terms of `linear` and `gated` on real fields. Not in the paper."""

from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from signsub.filters import to_modes
from signsub.jet import ActionJet
from signsub.terms.base import Terms
from signsub.terms.local_form import LocalForm
from signsub.terms.smeared_fields import Fields, SmearedFields, field_count
from signsub.weights.on_contour import OnContour

CHUNK_VARIABLES = 2**15  # the fields of so many stay in the processor's cache
LEAST_ROWS = 2  # of a chunk, which share the reading of the filters
SIGN_FIELDS = 2
PHASE_SCALAR = 1  # the place of Im S among the scalars


class Summary(NamedTuple):
    """All that a gated subtraction needs of a batch."""

    terms: Tensor  # (sample, term)
    scalars: Tensor  # real numbers s that tell of the whole configuration, as (sample, scalar)
    drifts: Tensor  # u·∇s, as (sample, scalar, term)


class SmearedTerms(Terms):
    """u·∇S_eff − ∇·u for the `SmearedFields`, a constant for each class, and the conjugates of the sign's fields."""

    def __init__(self, weight: OnContour) -> None:
        super().__init__(weight)
        self.lattice = self.model.field_lattice
        self.straight_part = weight.contour.straight_part()
        self.local_form = LocalForm(self.model, tuple(self.model.measured_observables.values()))
        self.term_count = field_count(self.local_form) + self.lattice.classes + SIGN_FIELDS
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
            parts.append(Summary(self._terms(fields, chunk), _scalars(fields), self._drifts(fields)))
        return Summary(*map(torch.cat, zip(*parts, strict=True)))

    def _chunks(self, jet: ActionJet) -> list[ActionJet]:
        rows = max(CHUNK_VARIABLES // self.lattice.size, LEAST_ROWS)
        return [jet.rows(slice(start, start + rows)).to(torch.float64) for start in range(0, len(jet.value), rows)]

    def _terms(self, fields: Fields, jet: ActionJet) -> Tensor:
        along_real, along_imaginary = _along(fields, self._parts(to_modes(self.lattice, jet.gradient))).unbind(1)
        of_constants = jet.gradient.new_zeros(len(jet.value), self.lattice.classes)
        divergences = _of_all_terms([family.divergences for family in fields.families], of_constants)
        return along_real + 1j * along_imaginary - divergences

    def _drifts(self, fields: Fields) -> Tensor:
        """Return u·∇s for each of the `_scalars`."""
        of_sums = _along(fields, [*self._parts(fields.action_gradient), fields.x])
        of_constants = torch.eye(self.lattice.classes).expand(len(fields.x), -1, -1)
        of_constant_mode = _of_all_terms([family.constant_modes() for family in fields.families], of_constants)
        of_its_square = fields.x[:, None, :, 0] @ of_constant_mode
        return torch.cat([of_sums, of_its_square, of_constant_mode], 1)

    def _parts(self, modes: Tensor) -> list[Tensor]:
        """Return the modes of a complex field's real part, and of its imaginary part."""
        of_conjugate = modes.index_select(2, self.fields.opposite_modes).conj()
        return [0.5 * (modes + of_conjugate), -0.5j * (modes - of_conjugate)]


def _scalars(fields: Fields) -> Tensor:
    """Return Re S, Im S, ½ x², half the square of the constant mode, and that mode of each class."""
    constant_mode = fields.x[..., 0].real
    square = torch.view_as_real(fields.x).square().sum((1, 2, 3))
    sums = [fields.action.real, fields.action.imag, square / 2, constant_mode.square().sum(1) / 2]
    return torch.cat([torch.stack(sums, 1), constant_mode], 1)


def _along(fields: Fields, real_vectors: list[Tensor]) -> Tensor:
    """Return u·v as (sample, vector, term), from the modes of real vectors v."""
    vectors = torch.stack(real_vectors, 1).conj_physical_()
    return _of_all_terms([family.along(vectors) for family in fields.families], vectors[..., 0])


def _of_all_terms(of_families: list[Tensor], of_constants: Tensor) -> Tensor:
    """Join something that is linear in u along the last axis, and add it for the conjugate fields."""
    of_conjugates = [of_family[..., :1].conj() for of_family in of_families[:SIGN_FIELDS]]
    return torch.cat([*of_families, of_constants, *of_conjugates], -1)


def _forget_fields(terms: SmearedTerms, *_: Any) -> None:
    """Drop what was derived from the local form, which has changed."""
    vars(terms).pop("fields", None)

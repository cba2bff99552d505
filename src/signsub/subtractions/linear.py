"""A subtraction with no network. Not in the paper."""

import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.models.base import trained_observables
from signsub.subtractions.base import Subtracted, Subtraction
from signsub.terms.base import Terms
from signsub.weights.base import Weight


class Linear(Subtraction):
    """w = 1 + Σ_a c_a T_a, and O becomes O + Σ_a c_Oa T_a, where each T_a e^{−S} integrates to zero.

    The T_a are the weight's cavity terms, summed over the variables of each class. If it has none, they come from
    vector fields that suit any action.
    """

    coefficients: Tensor

    def __init__(self, bare: Weight) -> None:
        super().__init__(bare)
        self.form: Terms = bare.linear_terms()
        self.order = self.form.order
        self.calibration_order = self.form.calibration_order
        self.trained_numerators = tuple(trained_observables(self.model))
        self.bytes_per_sample = 128 * self.model.size
        outputs = 1 + len(self.trained_numerators)
        self.register_buffer("coefficients", torch.zeros(self.form.term_count, outputs, 2, dtype=torch.float64))

    def differentiates(self, name: str) -> bool:
        """The terms are added to the observables as they are."""
        return False

    def calibrate(self, jet: ActionJet) -> None:
        """Scale the terms."""
        self.form.calibrate(jet)

    def terms(self, jet: ActionJet) -> Tensor:
        """Return the T_a, as (sample, term)."""
        return self.form.sums(jet).to(torch.complex128)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        return self.subtracted(self.combined(self.terms(jet)), jet.observables)

    def combined(self, terms: Tensor) -> Tensor:
        """Return what the terms add to w, and then to each trained numerator, as (sample, output)."""
        return terms @ torch.view_as_complex(self.coefficients)

    def subtracted(self, sums: Tensor, observables: dict[str, Tensor]) -> Subtracted:
        """Add such sums to 1 and to the observables."""
        change, *for_numerators = sums.unbind(1)
        extras = dict(zip(self.trained_numerators, for_numerators, strict=True))
        return Subtracted(1 + change, {name: value + extras.get(name, 0) for name, value in observables.items()})

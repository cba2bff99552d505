"""The cavity form with no network. Not in the paper."""

import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.jet import ActionJet
from signsub.models.base import Model
from signsub.subtractions.base import Subtracted, Subtraction
from signsub.subtractions.cavity_network import CavityNetwork
from signsub.subtractions.gated import gated
from signsub.weights.two_valued import TwoValued


class Linear(Subtraction):
    """w = 1 + Σ_a c_a T_a, and O becomes O + Σ_a c_Oa T_a, where each T_a e^{−S} integrates to zero.

    The T_a are the terms that `gated` multiplies by its network, here summed over the links of each class.
    """

    trainable = True
    fits_by_least_squares = True
    coefficients: Tensor

    def __init__(self, model: Model, two_valued: TwoValued | None = None) -> None:
        super().__init__(model)
        # On the Hubbard model the link features cost a further pass, which a cheap method cannot afford.
        form = gated(model, 1, 1, 1, 0, model.slice_solver is None, False, True, two_valued)
        if not isinstance(form, CavityNetwork):
            raise ConfigError(
                f"linear needs fermions that are declared by their blocks; {type(model).__name__} has none"
            )
        self.form, self.trained_numerators = form.requires_grad_(False), tuple(model.measured_observables.values())
        self.order, self.calibration_order = form.order, form.calibration_order
        self.bytes_per_sample = 128 * model.size
        outputs = 1 + len(self.trained_numerators)
        self.register_buffer("coefficients", torch.zeros(form.term_count, outputs, 2, dtype=torch.float64))

    def calibrate(self, jet: ActionJet) -> None:
        """Scale the terms."""
        self.form.calibrate(jet)

    def terms(self, jet: ActionJet) -> Tensor:
        """Return the T_a, as (sample, term)."""
        return self.form.terms(jet).to(torch.complex128)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        change, *own = (self.terms(jet) @ torch.view_as_complex(self.coefficients)).unbind(1)
        extras = dict(zip(self.trained_numerators, own, strict=True))
        return Subtracted(1 + change, {name: value + extras.get(name, 0) for name, value in jet.observables.items()})

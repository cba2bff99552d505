"""The leading term of the heavy-dense expansion, as a subtraction."""

import math

import torch
from scipy.special import i0e
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.models.thirring import Thirring
from signsub.subtractions.base import Subtracted, Subtraction, beyond_range


class HeavyDense(Subtraction):
    """g = h − mean(h), where h = e^{−bΣ(1 − cos z)} (2^{−V} e^{Vμ + iΣz₀})^n is e^{−S} of a saturated lattice.

    On a contour, h carries the Jacobian too. A numerator loses the derivative of g in the observable's source:
    n g for the density, and nothing for the others. At μ < 0 the lattice saturates with antifermions.
    """

    order = Order.VALUE
    fills_empty_regions = True
    model: Thirring

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the part of log |mean(h) e^{S}| that would overflow."""
        return beyond_range(self._log_mean + jet.value.real)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w = 1 − g e^{S}."""
        model, log_scale = self.model, self.log_scale(jet)
        one, charge = torch.exp(-log_scale), math.copysign(model.flavours, model.mu)
        log_det = model.bosonic_action(jet.z) - model.jet(jet.z).value
        log_leading = self._log_constant + 1j * charge * jet.z[:, : model.volume].sum(1)
        removed = torch.exp(log_leading - log_det - log_scale) - torch.exp(self._log_mean + jet.value - log_scale)
        numerators = {name: one * value for name, value in jet.observables.items()}
        for name in numerators.keys() & {"density", "density_bosonic"}:
            numerators[name] -= charge * removed
        return Subtracted(one - removed, numerators)

    @property
    def _log_constant(self) -> float:
        return self.model.flavours * self.model.volume * (abs(self.model.mu) - math.log(2))

    @property
    def _log_mean(self) -> float:
        model = self.model
        winding = model.volume * math.log(model.link_moments(model.flavours)[-1])
        return self._log_constant + model.size * math.log(i0e(model.stiffness)) + winding

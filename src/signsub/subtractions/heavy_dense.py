"""The leading term of the heavy-dense expansion, as a subtraction."""

import math

import torch
from scipy.special import i0e
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.kinds import subtractions as kinds
from signsub.models.thirring import Thirring
from signsub.subtractions.base import Subtracted, Subtraction, beyond_range


class HeavyDense(Subtraction):
    """g = h − mean(h), where h = e^{−bΣ(1 − cos z)} (2^{−V} e^{Vμ + iΣz₀})^n is e^{−S} of a saturated lattice.

    On a contour, h carries the Jacobian too. A numerator loses the derivative of g in the observable's source:
    n g for the density, and nothing for the others. At μ < 0 the lattice saturates with antifermions.
    """

    kind = kinds.HeavyDense
    order = Order.VALUE
    model: Thirring

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the part of log |mean(h) e^{S}| that would overflow."""
        return beyond_range(self._log_mean + jet.value.real)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w = 1 − g e^{S}."""
        model = self.model
        log_scale = self.log_scale(jet)
        one = torch.exp(-log_scale)
        charge = math.copysign(model.flavours, model.mu)  # on each site of the saturated lattice
        log_det = model.bosonic_action(jet.z) - model.jet(jet.z).value
        log_saturated_det = self._log_constant + 1j * charge * jet.z[:, : model.volume].sum(1)
        limit = torch.exp(log_saturated_det - log_det - log_scale)  # h e^{S}
        its_mean = torch.exp(self._log_mean + jet.value - log_scale)
        removed = limit - its_mean
        numerators = {name: one * value for name, value in jet.observables.items()}
        for name in numerators.keys() & {"density", "density_bosonic"}:
            numerators[name] -= charge * removed
        return Subtracted(one - removed, numerators)

    @property
    def _log_constant(self) -> float:
        """Return the log modulus of the saturated determinant."""
        return self.model.flavours * self.model.volume * (abs(self.model.mu) - math.log(2))

    @property
    def _log_mean(self) -> float:
        """Return log mean(h). Each time link carries n units of charge round the lattice."""
        model = self.model
        winding = model.volume * math.log(model.link_moments(model.flavours)[-1])
        return self._log_constant + model.size * math.log(i0e(model.stiffness)) + winding

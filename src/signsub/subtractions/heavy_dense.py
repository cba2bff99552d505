"""The leading term of the heavy-dense expansion, as a subtraction."""

import math

import torch
from scipy.special import i0e, i1e

from signsub.jet import ActionJet, Order
from signsub.models.thirring import Thirring
from signsub.subtractions.base import Subtracted, Subtraction


class HeavyDense(Subtraction):
    """g = h − mean(h), where h = e^{−bΣ(1 − cos z)} 2^{−V} e^{Vμ + iΣz₀} is e^{−S} of a saturated lattice.

    On a contour, h carries the Jacobian too. A numerator loses the derivative of g in the observable's source:
    g itself for the density, nothing for the condensate. At μ < 0 the lattice saturates with antifermions.
    """

    order = Order.VALUE
    fills_empty_regions = True
    model: Thirring

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w = 1 − g e^{S}."""
        model, charge = self.model, math.copysign(1, self.model.mu)
        constant = model.volume * (abs(model.mu) - math.log(2))
        log_mean = constant + model.volume * math.log(i0e(model.stiffness) * i1e(model.stiffness))
        log_det = model.bosonic_action(jet.z) - model.action(jet.z)
        log_leading = constant + 1j * charge * jet.z[:, : model.volume].sum(1)
        removed = torch.exp(log_leading - log_det) - torch.exp(log_mean + jet.value)
        numerators = {
            name: value if name == "condensate" else value - charge * removed for name, value in jet.observables.items()
        }
        return Subtracted(1 - removed, numerators)

"""The perfect subtraction, for models whose Z is known."""

import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.jet import ActionJet, Order
from signsub.kinds import subtractions as kinds
from signsub.subtractions.base import Subtracted, Subtraction, beyond_range
from signsub.weights.base import Weight


class Exact(Subtraction):
    """g = e^{−S} − Z, which leaves the constant Z.

    It comes from no vector field, so observables keep their plain numerators: the phase is 1, and the noise is not
    gone but moved.
    """

    kind = kinds.Exact
    order = Order.VALUE

    def __init__(self, bare: Weight) -> None:
        super().__init__(bare)
        solution = self.model.exact()
        if solution is None:  # a user's `exact` may have no answer at these parameters
            raise ConfigError(f"The exact subtraction needs Z, which is not known for {self.model}.")
        self.log_z = solution.log_z

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the part of log |w| that would overflow."""
        return beyond_range(self.log_z.real + jet.value.real)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w = Z e^{S}."""
        log_scale = self.log_scale(jet)
        numerators = {name: value * torch.exp(-log_scale) for name, value in jet.observables.items()}
        return Subtracted(torch.exp(self.log_z + jet.value - log_scale), numerators)

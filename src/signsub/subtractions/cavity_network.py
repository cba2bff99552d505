"""What the cavity forms share: a network that sees a link's surroundings, and never the link."""

import torch
from torch import Tensor

from signsub.cavities.layers import pooled_hidden
from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.networks.layers import weights
from signsub.subtractions.base import Subtracted, WithNumerators


class CavityNetwork(WithNumerators):
    """Two layers for each class of links. The last is multiplied by gates, a network of the first `visible` inputs.

    Its first output makes w − 1. The others are subtractions g_O for the numerators: O becomes O + Ō (w − 1) + g_O.
    """

    order = Order.TERMS
    visible: int
    term_count: int
    means: Tensor

    def __init__(self, model: Model, numerator: bool) -> None:
        super().__init__(model, model.measured_observables.values() if numerator else ())
        self.register_buffer("means", torch.zeros(len(model.observables)))

    def add_layers(self, inputs: int, width: int, head: int, gates: int) -> None:
        """Make the hidden layers' weights."""
        classes = self.model.components
        self.first, self.second = weights(classes, inputs, width), weights(classes, width, head)
        self.gate_first, self.gate_last = weights(classes, self.visible, gates), weights(classes, gates, head, gain=0.5)
        self.bytes_per_sample = 4 * self.model.size * max(width, head)

    def calibrate(self, jet: ActionJet) -> None:
        """Set each Ō to a rough mean: any constant gives the same expectation."""
        super().calibrate(jet)
        for name, values in jet.observables.items():
            self.means[self.model.observables.index(name)] = values.real.mean()

    @property
    def layers(self) -> tuple[Tensor, ...]:
        """Return the hidden layers' weights."""
        return self.first, self.second, self.gate_first, self.gate_last

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return the network's inputs, and the profiles that its outputs multiply, as (class, sample, site, …)."""
        raise NotImplementedError

    def terms(self, jet: ActionJet) -> Tensor:
        """Return (sample, `term_count`) sums over the links. Each, times e^{−S}, integrates to zero."""
        return self.describe(jet)[1].sum(2).transpose(0, 1).flatten(1) * jet.sign.conj()[:, None]

    def pooled(self, jet: ActionJet) -> Tensor:
        """Return Σ_links profile · last hidden layer, as (class, sample, profile, unit).

        The outputs are linear in that layer, so the sum over links can be taken there.
        """
        inputs, profiles = self.describe(jet)
        parts = torch.view_as_real(profiles).flatten(3) if profiles.is_complex() else profiles
        return pooled_hidden(inputs, parts, *self.layers)

    def subtracted(self, jet: ActionJet, sums: Tensor) -> Subtracted:
        """Return w and the numerators, from each (sample, output)'s sum over the links."""
        change, *own = sums.unbind(1)
        means, extras = dict(zip(self.model.observables, self.means, strict=True)), self.subtractions_of_numerators(own)
        values = jet.observables.items()
        return Subtracted(
            1 + change, {name: value + means[name] * change + extras.get(name, 0) for name, value in values}
        )

"""A network on a weight's cavity terms. Not in the paper."""

from typing import Any

import torch
from torch import Tensor, nn

from signsub.cavities.base import CavityTerms
from signsub.jet import ActionJet
from signsub.models.base import trained_observables
from signsub.networks.layers import weights
from signsub.subtractions.base import Subtracted, WithNumerators
from signsub.weights.base import Weight


class CavityNetwork(WithNumerators):
    """w = 1 + Σ_l F_l · profiles_l, where F is one network of the inputs for all variables of a class.

    F has two hidden layers. The second is multiplied by gates: a network of those inputs that tell of the whole
    lattice. Further outputs of F give a subtraction g_O for each numerator: O becomes O + Ō (w − 1) + g_O.
    """

    means: Tensor

    def __init__(
        self,
        bare: Weight,
        width: int,
        head: int,
        patch: int,
        gates: int,
        link_features: bool = True,
        numerator: bool = True,
    ) -> None:
        model = bare.model
        form: CavityTerms = bare.cavity_terms(patch=patch, gates=gates > 0, link_features=link_features)
        super().__init__(bare, trained_observables(model) if numerator else (), form.least_spread)
        self.form = form
        self.order = form.order
        self.calibration_order = form.calibration_order
        self.passes = form.passes
        self.variance_share = form.variance_share
        self.bytes_per_sample = 4 * model.size * max(width, head)

        classes = model.components
        self.first = weights(classes, form.input_count, width)
        self.second = weights(classes, width, head)
        self.gate_first = weights(classes, form.gate_input_count, gates)
        self.gate_last = weights(classes, gates, head, gain=0.5)
        self.outputs = nn.Parameter(torch.zeros(form.readout_shape(1 + len(self.trained_numerators), head)))
        self.register_buffer("means", torch.zeros(len(model.observables)))

        self.register_state_dict_post_hook(_name_scales_as_stored)
        self.register_load_state_dict_pre_hook(_give_scales_to_form)

    @property
    def layers(self) -> tuple[Tensor, ...]:
        """Return the hidden layers' weights."""
        return self.first, self.second, self.gate_first, self.gate_last

    def calibrate(self, jet: ActionJet) -> None:
        """Scale the terms, and set each Ō to a rough mean: any constant gives the same expectation."""
        super().calibrate(jet)
        self.form.calibrate(jet)
        for name, values in jet.observables.items():
            self.means[self.model.observables.index(name)] = values.real.mean()

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        pooled = self.form.pooled(jet, self.layers)
        change, *for_numerators = self.form.read_out(jet, pooled, self.outputs).unbind(1)
        extras = self.subtractions_of_numerators(for_numerators)
        weight = 1 + change
        means = dict(zip(self.model.observables, self.means, strict=True))
        numerators = {
            name: value + means[name] * change + extras.get(name, 0) for name, value in jet.observables.items()
        }
        return Subtracted(weight, numerators)


# In a stored training, the form's scales stand beside the layers, without the prefix that torch gives them.


def _name_scales_as_stored(network: CavityNetwork, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    for name in network.form.state_dict():
        state[prefix + name] = state.pop(f"{prefix}form.{name}")


def _give_scales_to_form(network: CavityNetwork, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    for name in network.form.state_dict():
        if prefix + name in state:
            state[f"{prefix}form.{name}"] = state.pop(prefix + name)

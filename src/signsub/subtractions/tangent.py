"""The gated subtraction in tangent form, for any action. Not in the paper."""

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet, Order
from signsub.models.base import trained_observables
from signsub.networks.gates import Gates, global_gradients, global_scalars
from signsub.networks.layers import activate, squash, weights
from signsub.networks.patches import by_component, gather
from signsub.subtractions.base import Subtracted, WithNumerators
from signsub.variables import Pair
from signsub.weights.base import Weight

OUTPUT_SCALE = 0.1
STEEPEST = 8.0  # the |∂S| up to which u keeps its usual size
STEEPNESS_SAMPLES = 32


class TangentField(WithNumerators):
    """u_l = Σ_k γ_k(s) f_k(l), with f one network for all sites and γ a network of global scalars s.

    f sees the variables in a patch and variable l's own features. Nothing else that it sees depends on variable l, so
    one tangent gives ∂_l f(l), and

        w = 1 + Σ_k γ_k Σ_l [f_k(l) ∂_l S − ∂_l f_k(l)] − Σ_kj ∂γ_k/∂s_j Σ_l f_k(l) ∂_l s_j.

    f is linear in its last hidden layer, so the sums over l are taken there and u is never formed. Further outputs of
    f, through the same formula, are subtractions for the numerators of the density and a user's observables.
    """

    order = Order.CURVATURE
    output_scale: Tensor

    def __init__(
        self, bare: Weight, width: int, head: int, patch: int, gates: int, link_features: bool, numerator: bool
    ) -> None:
        model = bare.model
        names = [name for name in trained_observables(model) if name != "condensate"]
        super().__init__(bare, names if numerator else ())
        self.variables = bare.variables
        self.link_features = link_features
        self.seen = torch.from_numpy(model.field_lattice.neighbours(patch))
        self.bytes_per_sample = 4 * model.size * max(width, head)
        self.register_buffer("output_scale", torch.tensor(OUTPUT_SCALE))

        own_inputs = 3 + (2 * model.feature_count if link_features else 0)  # a constant, the variable, its features
        self.own = weights(model.components, own_inputs, width)
        self.context = weights(model.components, 2 * self.seen.shape[2], width, gain=0.5)
        self.second = weights(model.components, width, head)
        self.gates = Gates(self.variables, gates)
        subtractions = 1 + len(self.trained_numerators)
        self.outputs = nn.Parameter(torch.zeros(subtractions, model.components * head, 2 * (gates + 1)))

    def calibrate(self, jet: ActionJet) -> None:
        """Centre and whiten the global scalars, and shrink u where the action is steep."""
        super().calibrate(jet)
        self.gates.calibrate(jet)
        gradients = self.model.jet(jet.z[:STEEPNESS_SAMPLES], Order.GRADIENT).gradient
        steepness = gradients.abs().quantile(0.9) / STEEPEST
        self.output_scale.fill_(OUTPUT_SCALE / steepness.clamp(min=1))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        observables = jet.observables  # these keep their precision
        jet = jet.to(self.own.dtype)
        shown = self.variables.show(jet.x)
        shown_slopes = self.variables.slopes(jet.x, shown)
        gates, gate_slopes = self.gates(global_scalars(self.variables, jet))

        # Contract f with the real and the imaginary parts of ∇S and each ∇O, and with each ∇s.
        gradients = [jet.gradient, *jet.observable_gradients.values()]
        parts = torch.stack([one.real for one in gradients] + [one.imag for one in gradients], 1)
        scalar_gradients = global_gradients(self.variables, jet, shown_slopes)
        sums = self._sums(jet, shown, shown_slopes, torch.cat([parts, scalar_gradients], 1))
        row_counts = [len(gradients), len(gradients), scalar_gradients.shape[1], 1]
        along_real, along_imaginary, along_scalars, own_slopes = sums.split(row_counts, 2)

        def with_gates(part: Tensor) -> Tensor:
            return (part * gates[:, None, None]).sum(-1)

        along_real = with_gates(along_real)
        along_imaginary = with_gates(along_imaginary)
        own_slopes = with_gates(own_slopes)
        u_dot_gradients = torch.view_as_complex(along_real) + 1j * torch.view_as_complex(along_imaginary)
        divergence = own_slopes[:, :, 0] + (along_scalars * gate_slopes[:, :, None]).sum((2, 4))
        changes = u_dot_gradients[:, :, 0] - torch.view_as_complex(divergence)  # u·∇S − ∇·u of each subtraction

        weight = 1 + changes[0]
        extras = self.subtractions_of_numerators(changes[1:])
        numerators = {}
        for row, (name, value) in enumerate(observables.items(), start=1):
            numerators[name] = value * weight - u_dot_gradients[0, :, row] + extras.get(name, 0)
        return Subtracted(weight, numerators)

    def _sums(self, jet: ActionJet, shown: Pair, shown_slopes: Pair, vectors: Tensor) -> Tensor:
        """Return Σ_l f(l) times each of the (batch, row, variable) vectors, and as a last row Σ_l ∂_l f(l).

        The result is (subtraction, batch, row, part, gate), where `part` is the real or the imaginary part of f.
        """
        components = self.model.components
        batch, rows, _ = vectors.shape
        by_sample = components * batch, self.model.volume, -1
        hidden, hidden_slopes = self._hidden(jet, shown, shown_slopes)
        vectors = vectors.view(batch, rows, components, -1).permute(2, 0, 1, 3).flatten(0, 1)
        pooled = torch.cat([vectors @ hidden.view(by_sample), hidden_slopes.view(by_sample).sum(1, keepdim=True)], 1)
        pooled = pooled.view(components, batch * (rows + 1), -1).transpose(0, 1).flatten(1)
        sums = pooled @ (self.output_scale * self.outputs)
        return sums.reshape(len(self.outputs), batch, rows + 1, 2, -1)

    def _hidden(self, jet: ActionJet, shown: Pair, shown_slopes: Pair) -> tuple[Tensor, Tensor]:
        """Return each variable's last hidden layer, and its derivative in that variable."""
        own = [torch.stack([torch.ones_like(shown[0]), *shown], 2)]
        slopes = [torch.stack(shown_slopes, 2)]
        if self.link_features:
            features, feature_slopes = squash(jet.features, jet.feature_slopes)
            own.append(features)
            slopes.append(feature_slopes)
        own_inputs = by_component(torch.cat(own, 2), self.model.components)
        own_slopes = by_component(torch.cat(slopes, 2), self.model.components)
        inputs = torch.cat([own_inputs, *(gather(part, self.seen) for part in shown)], 2)

        first = torch.cat([self.own, self.context], 1)
        hidden, tangent = activate(inputs @ first, own_slopes @ self.own[:, 1:])  # the constant has no slope
        return activate(hidden @ self.second, tangent @ self.second)

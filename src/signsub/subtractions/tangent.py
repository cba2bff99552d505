"""The gated subtraction in tangent form, for any action. Not in the paper."""

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.networks.gates import Gates, global_gradients, global_scalars
from signsub.networks.layers import activate, squash, weights
from signsub.networks.patches import by_component, gather
from signsub.subtractions.base import Subtracted, WithNumerators

OUTPUT_SCALE = 0.1
STEEPEST, STEEPNESS_SAMPLES = 8.0, 32  # the |∂S| up to which u keeps its usual size


class TangentField(WithNumerators):
    """u_l = Σ_k γ_k(s) f_k(l), with f one network for all sites and γ a network of global scalars s.

    f sees the links in a patch and link l's own features. Nothing else that it sees depends on A_l, so one tangent
    gives ∂_l f(l), and

        w = 1 + Σ_k γ_k Σ_l [f_k(l) ∂_l S − ∂_l f_k(l)] − Σ_kj ∂γ_k/∂s_j Σ_l f_k(l) ∂_l s_j.

    f is linear in its last hidden layer, so the sums over links are taken there and u is never formed. Further
    outputs of f, through the same formula, are subtractions for the numerators of the density and a user's observables.
    """

    order = Order.CURVATURE
    output_scale: Tensor

    def __init__(
        self, model: Model, width: int, head: int, patch: int, gates: int, link_features: bool, numerator: bool
    ) -> None:
        names = (name for column, name in model.measured_observables.items() if column != "condensate")
        super().__init__(model, names if numerator else ())
        self.link_features, self.seen = link_features, torch.from_numpy(model.angle_lattice.neighbours(patch))
        self.register_buffer("output_scale", torch.tensor(OUTPUT_SCALE))
        own = 2 + 2 * model.feature_count * link_features
        self.own = weights(model.components, own + 1, width)
        self.context = weights(model.components, 2 * self.seen.shape[2], width, gain=0.5)
        self.second = weights(model.components, width, head)
        self.gates = Gates(model, gates)
        self.outputs = nn.Parameter(
            torch.zeros(1 + len(self.trained_numerators), model.components * head, 2 * (gates + 1))
        )
        self.bytes_per_sample = 4 * model.size * max(width, head)

    def calibrate(self, jet: ActionJet) -> None:
        """Centre and whiten the global scalars, and shrink u where the action is steep."""
        super().calibrate(jet)
        self.gates.calibrate(jet)
        slope = self.model.jet(jet.z[:STEEPNESS_SAMPLES], Order.GRADIENT).gradient.abs().quantile(0.9)
        self.output_scale.fill_(OUTPUT_SCALE / (slope / STEEPEST).clamp(min=1))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        observables, jet = jet.observables, jet.to(self.own.dtype)
        angles = jet.angles
        cos, sin = angles.cos(), angles.sin()
        scalars, scalar_gradients = global_scalars(self.model, jet), global_gradients(self.model, jet, cos, sin)
        gates, gate_slopes = self.gates(scalars)
        gradients = [jet.gradient, *jet.observable_gradients.values()]
        covectors = torch.stack([g.real for g in gradients] + [g.imag for g in gradients], 1)
        sums = self._link_sums(jet, cos, sin, torch.cat([covectors, scalar_gradients], 1))
        along_real, along_imaginary, along_scalars, own_slopes = sums.split(
            [len(gradients), len(gradients), scalars.shape[1], 1], 2
        )
        # Each is (output, batch, row, part, gate); `part` is the real or imaginary part of f.
        gated = [(part * gates[:, None, None]).sum(-1) for part in (along_real, along_imaginary, own_slopes)]
        dots = torch.view_as_complex(gated[0]) + 1j * torch.view_as_complex(gated[1])
        divergence = gated[2][:, :, 0] + (along_scalars * gate_slopes[:, :, None]).sum((2, 4))
        change = dots[:, :, 0] - torch.view_as_complex(divergence)
        weight = 1 + change[0]
        extras = self.subtractions_of_numerators(change[1:])
        numerators = {
            name: value * weight - dots[0, :, 1 + i] + extras.get(name, 0)
            for i, (name, value) in enumerate(observables.items())
        }
        return Subtracted(weight, numerators)

    def _link_sums(self, jet: ActionJet, cos: Tensor, sin: Tensor, covectors: Tensor) -> Tensor:
        """Return Σ_l f(l) · each covector (batch, row, link), and as a last row Σ_l ∂_l f(l)."""
        components, (batch, rows, _) = self.model.components, covectors.shape
        hidden, slopes = (part.view(components * batch, self.model.volume, -1) for part in self._hidden(jet, cos, sin))
        covectors = covectors.view(batch, rows, components, -1).permute(2, 0, 1, 3).flatten(0, 1)
        pooled = torch.cat([covectors @ hidden, slopes.sum(1, keepdim=True)], 1)
        pooled = pooled.view(components, batch * (rows + 1), -1).transpose(0, 1).flatten(1)
        return (pooled @ (self.output_scale * self.outputs)).reshape(len(self.outputs), batch, rows + 1, 2, -1)

    def _hidden(self, jet: ActionJet, cos: Tensor, sin: Tensor) -> tuple[Tensor, Tensor]:
        """Return each link's last hidden layer, and its derivative in that link's angle."""
        own, slopes = [torch.stack([torch.ones_like(cos), cos, sin], 2)], [torch.stack([-sin, cos], 2)]
        if self.link_features:
            features, feature_slopes = squash(jet.features, jet.feature_slopes)
            own, slopes = [*own, features], [*slopes, feature_slopes]
        own_inputs, own_slopes = (by_component(torch.cat(parts, 2), self.model.components) for parts in (own, slopes))
        inputs = torch.cat([own_inputs, gather(cos, self.seen), gather(sin, self.seen)], 2)
        hidden, tangent = activate(inputs @ torch.cat([self.own, self.context], 1), own_slopes @ self.own[:, 1:])
        return activate(hidden @ self.second, tangent @ self.second)

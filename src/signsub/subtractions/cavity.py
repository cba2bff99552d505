"""The gated subtraction in cavity form, for determinants that are linear in each link. Not in the paper."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from signsub.jet import ABSENT, ActionJet, Order
from signsub.models.thirring import Thirring
from signsub.networks.gates import global_scalars
from signsub.networks.layers import weights
from signsub.networks.patches import by_component, gather, neighbours
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted, Subtraction

OUTPUT_SCALE = 0.1
GLOBALS = 8
FEATURE_LIMIT = 2.0  # features are squashed to twice this length


class Links(NamedTuple):
    """Functions of each link's own z, and ρ = (det K averaged over that link) / det K."""

    sin: Tensor
    cos: Tensor
    forward: Tensor
    backward: Tensor
    ratio: Tensor


class CavityField(Subtraction):
    """w = 1 + Σ_l ρ_l Σ_k F_lk ψ_k(z_l), where no input of the network F_l depends on A_l.

    ρ_l e^{−S} depends on A_l only through the link's own weight e^{b cos z} z', under which each ψ_k has mean zero.
    So each term integrates to zero over its link: it is ∂_l of a periodic v_l, and the divergence is in closed form,
    with no derivative of the network.

    F_l sees the other links of a patch, and the terms of the determinant with link l averaged out. Its last hidden
    layer is multiplied by gates: a network of the action and the link sums, again with link l averaged out.

    Further outputs of F are subtractions g_O for the numerators: O becomes O + Ō (w − 1) + g_O, for a constant Ō.
    """

    order = Order.TERMS
    trainable = True
    shapes = 4
    model: Thirring
    means: Tensor

    def __init__(
        self, model: Thirring, width: int, head: int, patch: int, gates: int, link_features: bool, numerator: bool
    ) -> None:
        super().__init__(model)
        self.link_features, self.seen = link_features, neighbours(model.shape, patch)
        self.tuned = (model.quietest_density, "condensate") if numerator else ()
        self.whitening = Whitening(GLOBALS - 3)
        self.register_buffer("means", torch.zeros(len(model.observables)))
        self.visible = GLOBALS if gates else 1
        inputs = self.visible + 2 * model.feature_count * link_features + 2 * self.seen.shape[2]
        self.first, self.second = weights(2, inputs, width), weights(2, width, head)
        self.gate_first, self.gate_last = weights(2, self.visible, gates), weights(2, gates, head, gain=0.5)
        self.outputs = nn.Parameter(torch.zeros(2, head, (1 + len(self.tuned)) * 2 * self.shapes))
        self.bytes_per_sample = 4 * model.size * max(width, head)

    def calibrate(self, jet: ActionJet) -> None:
        """Whiten the gates' inputs, and set each Ō to a rough mean: any value gives the same expectation."""
        self.whitening.calibrate(global_scalars(self.model, jet)[:, 1:])
        self.means.copy_(torch.stack([jet.observables[name].real.mean() for name in self.model.observables]))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        observables, jet = jet.observables, jet.to(self.first.dtype)
        links = self.links(jet)
        profiles = torch.view_as_real(torch.stack(self.profiles(links), 2) * links.ratio[..., None]).flatten(2)
        # F is linear in its last hidden layer, so the sum over links is taken there.
        rows = 2 * len(jet.value), self.model.volume, -1
        pooled = by_component(profiles, 2).view(rows).mT @ self.hidden(jet, links).view(rows)
        parts = torch.einsum("cbkph,choqk->obpq", pooled.view(2, len(jet.value), self.shapes, 2, -1), self.readout)
        change, *own = torch.complex(parts[..., 0, 0] - parts[..., 1, 1], parts[..., 0, 1] + parts[..., 1, 0])
        means = dict(zip(self.model.observables, self.means, strict=True))
        extras = {name: part / self.model.volume**0.5 for name, part in zip(self.tuned, own, strict=True)}
        numerators = {name: value + means[name] * change + extras.get(name, 0) for name, value in observables.items()}
        return Subtracted(1 + change, numerators)

    @property
    def readout(self) -> Tensor:
        """Return the last layer as (component, hidden, output, real or imaginary part, k)."""
        return OUTPUT_SCALE * self.outputs.unflatten(2, (-1, 2, self.shapes))

    def links(self, jet: ActionJet) -> Links:
        """Return what is known of each link in closed form."""
        angles, decay = jet.angles, torch.exp(-jet.z.imag)
        cos, sin = angles.cos(), angles.sin()
        turn, back = torch.complex(cos * decay, sin * decay), torch.complex(cos / decay, -sin / decay)
        p, q = jet.features[..., 0], jet.features[..., 1]
        forward, backward = p * back, q * turn
        ratio = 1 - p - q + self.model.mean_link * (forward + backward)
        return Links((back - turn) * 0.5j, (back + turn) * 0.5, forward, backward, ratio)

    def profiles(self, links: Links) -> list[Tensor]:
        """Return ψ_k: the first two sines and cosines of z less their means, scaled to order 1."""
        b, r, sin, cos = self.model.stiffness, self.model.mean_link, links.sin, links.cos
        scale = max(1, b / 2)
        return [scale**0.5 * sin, scale * (cos - r), 2 * scale**0.5 * sin * cos, 2 * scale * (r / b - sin * sin)]

    def hidden(self, jet: ActionJet, links: Links) -> Tensor:
        """Return F's last hidden layer, (component, batch · site, unit)."""
        angles = jet.angles
        cos, sin = angles.cos(), angles.sin()
        own = [self._globals(jet, links, cos, sin)[..., : self.visible]]
        if self.link_features:
            terms = torch.cat([links.forward[..., None], links.backward[..., None], jet.features[..., 2:]], 2)
            inverse = links.ratio.conj() * (1 / _norm(links.ratio))
            features = torch.view_as_real(terms * inverse[..., None]).flatten(2)
            own.append(features * torch.rsqrt(0.25 + features.square().sum(2, keepdim=True) / (2 * FEATURE_LIMIT) ** 2))
        inputs = torch.cat([by_component(torch.cat(own, 2), 2), gather(cos, self.seen), gather(sin, self.seen)], 2)
        hidden = silu(silu(inputs @ self.first) @ self.second)
        return torch.addcmul(hidden, hidden, silu(inputs[..., : self.visible] @ self.gate_first) @ self.gate_last)

    def _globals(self, jet: ActionJet, links: Links, cos: Tensor, sin: Tensor) -> Tensor:
        """Return 1, cos Im S, sin Im S, and whitened Re S, Σ cos A and Σ sin A, each without link l."""
        b, r = self.model.stiffness, self.model.mean_link
        real = jet.value.real[:, None] - _norm(links.ratio).log() / 2 + b * (links.cos.real - r)
        phase = jet.value.imag[:, None] - _angle(links.ratio) + b * links.cos.imag
        if jet.tangent is not ABSENT:
            real, phase = real + _norm(jet.tangent).log() / 2, phase + _angle(jet.tangent)
        own = torch.eye(2, dtype=cos.dtype).repeat_interleave(self.model.volume, 0)
        sums = [(cos @ own)[:, None] - (cos - r)[..., None] * own, (sin @ own)[:, None] - sin[..., None] * own]
        waves = torch.stack([torch.ones_like(phase), phase.cos(), phase.sin()], 2)
        return torch.cat([waves, self.whitening(torch.cat([real[..., None], *sums], 2))], 2)


def _norm(value: Tensor) -> Tensor:
    return value.real * value.real + value.imag * value.imag


def _angle(value: Tensor) -> Tensor:
    return torch.atan2(value.imag.contiguous(), value.real.contiguous())

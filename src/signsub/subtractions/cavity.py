"""The gated subtraction in cavity form, for determinants that are linear in each link. Not in the paper."""

import math

import numpy as np
import torch
from scipy.special import ive
from torch import Tensor, nn
from torch.nn.functional import hardswish

from signsub.jet import ABSENT, ActionJet, Order
from signsub.models.thirring import Thirring
from signsub.networks.gates import global_scalars
from signsub.networks.layers import weights
from signsub.networks.patches import neighbours
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted, Subtraction
from signsub.subtractions.cavity_fused import pool_batch
from signsub.subtractions.cavity_inputs import FEATURES, GLOBALS, SCALARS, Layout, Samples, describe_batch

OUTPUT_SCALE = 0.1
HARMONIC_SIZES = (1.0, 0.7, 0.35)  # the higher ones grow off the real plane


class CavityField(Subtraction):
    """w = 1 + Σ_l Σ_jk F_ljk ρ_lj ψ_k(z_l), where no input of the network F_l depends on A_l.

    ρ_lj det K is det K averaged over link l, or the coefficient of e^{iz_l} or of e^{−iz_l} in it. So ρ_lj e^{−S}
    depends on A_l only through the link's own weight e^{b cos z} z', under which each ψ_k has mean zero. Each term
    then integrates to zero over its link: it is ∂_l of a periodic v_l, and the divergence is in closed form, with no
    derivative of the network.

    F_l sees the other links of a patch, and the terms of the determinant with link l averaged out. Its last hidden
    layer is multiplied by gates: a network of the action and the link sums, again with link l averaged out.

    Further outputs of F are subtractions g_O for the numerators: O becomes O + Ō (w − 1) + g_O, for a constant Ō.
    """

    order = Order.TERMS
    trainable = True
    passes = 1
    model: Thirring
    means: Tensor

    def __init__(
        self, model: Thirring, width: int, head: int, patch: int, gates: int, link_features: bool, numerator: bool
    ) -> None:
        super().__init__(model)
        seen, visible = neighbours(model.shape, patch).numpy().astype(np.uint64), GLOBALS if gates else 1
        self.layout = Layout(model.stiffness, model.mean_link, *self.profile_constants(), seen, visible, link_features)
        self.profile_shape = len(self.layout.scales), 3 if link_features else 1
        self.trained_numerators = (model.quietest_density, "condensate") if numerator else ()
        self.whitening = Whitening(SCALARS)
        self.register_buffer("means", torch.zeros(len(model.observables)))
        inputs = visible + FEATURES * link_features + 2 * seen.shape[2]
        self.first, self.second = weights(2, inputs, width), weights(2, width, head)
        self.gate_first, self.gate_last = weights(2, visible, gates), weights(2, gates, head, gain=0.5)
        self.outputs = nn.Parameter(
            torch.zeros(1 + len(self.trained_numerators), 2, head, 2 * math.prod(self.profile_shape))
        )
        self.bytes_per_sample = 4 * model.size * max(width, head)

    def profile_constants(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the scales and offsets that give sin z, cos z, sin 2z, … mean zero and a size of about 1."""
        b, n = self.model.stiffness, np.arange(1, len(HARMONIC_SIZES) + 1)
        stretch = np.maximum(1, b / (2 * n * n))
        scales = np.stack([stretch**0.5, stretch]) * HARMONIC_SIZES
        return scales.T.ravel(), (scales * [0 * n, ive(n, b) / ive(0, b)]).T.ravel()

    def calibrate(self, jet: ActionJet) -> None:
        """Whiten the gates' inputs, and set each Ō to a rough mean: any value gives the same expectation."""
        self.whitening.calibrate(global_scalars(self.model, jet)[:, 1:])
        self.means.copy_(torch.stack([jet.observables[name].real.mean() for name in self.model.observables]))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        # F is linear in its last hidden layer, so the sum over links is taken there.
        pooled = self._pool(jet) if torch.is_grad_enabled() else self._pool_fused(jet)
        real, imaginary = torch.view_as_real(self.readout).unbind(-1)
        product = torch.stack([torch.stack([real, imaginary], -1), torch.stack([-imaginary, real], -1)], 2)
        parts = (pooled.flatten(2) @ product.flatten(4).flatten(1, 3)).sum(0)
        change, *own = torch.view_as_complex(parts.unflatten(1, (-1, 2))).unbind(1)
        means = dict(zip(self.model.observables, self.means, strict=True))
        extras = {name: part / self.model.volume**0.5 for name, part in zip(self.trained_numerators, own, strict=True)}
        values = jet.observables.items()
        return Subtracted(
            1 + change, {name: value + means[name] * change + extras.get(name, 0) for name, value in values}
        )

    @property
    def readout(self) -> Tensor:
        """Return the complex last layer, (component, profile, unit, output)."""
        return OUTPUT_SCALE * torch.view_as_complex(self.outputs.unflatten(3, (-1, 2))).permute(1, 3, 2, 0)

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return F's inputs and the profiles ψ_k ρ_j, each for (component, sample, site)."""
        shape, real = (2, len(jet.value), self.model.volume), self.first.dtype
        inputs = torch.empty(*shape, self.first.shape[1], dtype=real)
        profiles = torch.empty(*shape, *self.profile_shape, dtype=real.to_complex())
        describe_batch(self.layout, self._samples(jet), inputs.numpy(), profiles.numpy())
        return inputs, profiles.flatten(3)

    def hidden(self, inputs: Tensor) -> Tensor:
        """Return F's last hidden layer, (component, sample, site, unit)."""
        rows = inputs.flatten(1, 2)
        hidden = hardswish(hardswish(rows @ self.first) @ self.second)
        gates = hardswish(rows[..., : self.layout.visible] @ self.gate_first) @ self.gate_last
        return torch.addcmul(hidden, hidden, gates).unflatten(1, inputs.shape[1:3])

    def _pool(self, jet: ActionJet) -> Tensor:
        inputs, profiles = self.describe(jet)
        return torch.view_as_real(profiles).flatten(3).mT @ self.hidden(inputs)

    def _pool_fused(self, jet: ActionJet) -> Tensor:
        real = self.first.dtype
        scratch = torch.empty(self.model.volume, *self.profile_shape, dtype=real.to_complex())
        pooled = torch.empty(2, len(jet.value), self.outputs.shape[3], self.outputs.shape[2], dtype=real)
        tensors = self.first, self.second, self.gate_first, self.gate_last, scratch, pooled
        pool_batch(self.layout, self._samples(jet), *(tensor.detach().numpy() for tensor in tensors))
        return pooled

    def _samples(self, jet: ActionJet) -> Samples:
        tangent = torch.ones_like(jet.z) if jet.tangent is ABSENT else jet.tangent
        scalars = self.whitening(global_scalars(self.model, jet)[:, 1:].to(self.first.dtype))
        tensors = jet.z, tangent, jet.value, jet.features, scalars, self.whitening.matrix
        return Samples(*(tensor.contiguous().numpy() for tensor in tensors))

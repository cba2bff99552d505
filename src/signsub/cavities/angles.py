"""The gated subtraction in cavity form, for determinants in closed form. Not in the paper."""

import math
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn

from signsub.cavities.angle_fused import pool_batch
from signsub.cavities.angle_inputs import PHASE_INPUTS, Layout, Samples, describe_batch
from signsub.determinants.solver import MINORS
from signsub.jet import ABSENT, ActionJet
from signsub.models.fermions import FermionModel
from signsub.networks.gates import global_scalars
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted
from signsub.subtractions.cavity_network import CavityNetwork

OUTPUT_SCALE = 0.1
HARMONIC_SIZES = (1.0, 0.7, 0.35)  # the higher ones grow off the real plane
LINEAR_PROFILES = 4  # sin z, cos z, sin 2z and cos 2z
MILD_HEIGHT = 1.0  # of Im z; further from the real plane the profiles are scaled down, or they would overflow


class CavityField(CavityNetwork):
    """w = 1 + Σ_l Σ_jk F_ljk ρ_lj ψ_k(z_l), where no input of the network F_l depends on A_l.

    det K is a Laurent polynomial in e^{iz_l}, and ρ_lj det K is its mean over link l or one of its coefficients. So
    ρ_lj e^{−S} depends on A_l only through the link's own weight e^{b cos z} z', under which each ψ_k has mean zero.
    Each term then integrates to zero over its link: it is ∂_l of a periodic v_l, and the divergence is in closed
    form, with no derivative of the network.

    Any further flavours count as part of the link's own weight, and the ψ_k are centred under it. To take the ρ from
    all n flavours would make w grow as 1/detⁿ K at a zero, and leave it without a variance.

    F_l sees the other links of a patch, and the terms of the determinant with link l averaged out. Its last hidden
    layer is multiplied by gates: a network of the action and the link sums, again with link l averaged out.
    """

    passes = 1
    model: FermionModel
    heights: Tensor

    def __init__(
        self, model: FermionModel, width: int, head: int, patch: int, gates: int, link_features: bool, numerator: bool
    ) -> None:
        super().__init__(model, numerator)
        self.seen, self.link_features = model.angle_lattice.neighbours(patch).astype(np.uint64), link_features
        classes, scalars = model.components, 1 + 2 * model.components
        self.rank, self.visible = (model.feature_count - MINORS) // 2, PHASE_INPUTS + scalars if gates else 1
        self.whitening = Whitening(scalars)
        self.register_buffer("heights", torch.zeros(classes))
        self.profile_shape = len(self.profile_constants()[0]), 2 * self.rank + 1 if link_features else 1
        inputs = self.visible + 2 * model.feature_count * link_features + 2 * self.seen.shape[2]
        self.add_layers(inputs, width, head, gates)
        outputs = 1 + len(self.trained_numerators)
        self.outputs = nn.Parameter(torch.zeros(outputs, classes, head, 2 * math.prod(self.profile_shape)))
        self.term_count = classes * LINEAR_PROFILES * (self.profile_shape[1] + MINORS)
        self._layout = lru_cache(maxsize=1)(self._layout_at)

    def profile_constants(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the scales and offsets that give sin z, cos z, sin 2z, … mean zero and a size of about 1."""
        n = np.arange(1, len(HARMONIC_SIZES) + 1)
        stretch = np.maximum(1, self.model.stiffness / (2 * n * n))
        scales = np.stack([stretch**0.5, stretch]) * HARMONIC_SIZES
        return scales.T.ravel(), (scales * [0 * n, self.model.link_moments(len(n))[1:]]).T.ravel()

    @property
    def layout(self) -> Layout:
        """Return the constants that the compiled functions need."""
        return self._layout(*self.heights.tolist())

    def _layout_at(self, *heights: float) -> Layout:
        scales, offsets = self.profile_constants()
        harmonics, degree = np.arange(len(scales)) // 2 + 1, self.rank * (self.model.flavours - 1)
        moments, powers = self.model.link_moments(harmonics[-1] + degree + self.rank), np.arange(-degree, degree + 1)
        up, down, plain = (moments[abs(powers + way * harmonics[:, None])] for way in (1, -1, 0))
        waves = np.where(np.arange(len(scales))[:, None] % 2, (up + down) / 2, (up - down) / 2j)
        overlaps = np.vstack([scales[:, None] * waves - offsets[:, None] * plain, plain[0]])
        damping = np.exp(-np.outer(heights, harmonics + self.rank))
        link = float(self.model.stiffness), moments, scales, offsets, overlaps, damping
        counts = tuple(range(self.rank)), int(self.model.flavours)
        return Layout(*link, self.seen, self.visible, self.link_features, *counts)

    def calibrate(self, jet: ActionJet) -> None:
        """Scale the gates' inputs and the profiles."""
        super().calibrate(jet)
        self.whitening.calibrate(global_scalars(self.model, jet)[:, 1:])
        heights = jet.z.imag.abs().unflatten(1, (self.model.components, -1)).mean((0, 2))
        self.heights.copy_((heights - MILD_HEIGHT).clamp(min=0))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        pooled = self.pooled(jet) if torch.is_grad_enabled() else self._pool_fused(jet)
        real, imaginary = torch.view_as_real(self.readout).unbind(-1)
        product = torch.stack([torch.stack([real, imaginary], -1), torch.stack([-imaginary, real], -1)], 2)
        # In this order the thin product is three times as fast.
        parts = (product.flatten(4).flatten(1, 3).mT @ pooled.flatten(2).mT).sum(0).T.contiguous()
        return self.subtracted(jet, torch.view_as_complex(parts.unflatten(1, (-1, 2))))

    @property
    def readout(self) -> Tensor:
        """Return the complex last layer, (component, profile, unit, output)."""
        return OUTPUT_SCALE * torch.view_as_complex(self.outputs.unflatten(3, (-1, 2))).permute(1, 3, 2, 0)

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return F's inputs and the profiles ψ_k ρ_j, each for (component, sample, site)."""
        shape, real = (len(self.first), len(jet.value), self.model.volume), self.first.dtype
        inputs = torch.empty(*shape, self.first.shape[1], dtype=real)
        profiles = torch.empty(*shape, *self.profile_shape, dtype=real.to_complex())
        describe_batch(self.layout, self._samples(jet), inputs.numpy(), profiles.numpy())
        return inputs, profiles.flatten(3)

    def terms(self, jet: ActionJet) -> Tensor:
        """Return the sums of the lowest ψ_k times each ρ_j, and times each of the link's minors."""
        inputs, profiles = self.describe(jet)
        lowest = profiles[..., : LINEAR_PROFILES * self.profile_shape[1]].unflatten(3, (LINEAR_PROFILES, -1))
        end = self.visible + 2 * self.model.feature_count
        minors = torch.view_as_complex(inputs[..., end - 2 * MINORS : end].contiguous().unflatten(3, (-1, 2)))
        return torch.cat([lowest.sum(2), lowest[..., 0].mT @ minors], 3).transpose(0, 1).flatten(1)

    def _pool_fused(self, jet: ActionJet) -> Tensor:
        real = self.first.dtype
        scratch = torch.empty(self.model.volume, *self.profile_shape, dtype=real.to_complex())
        pooled = torch.empty(len(self.first), len(jet.value), self.outputs.shape[3], self.outputs.shape[2], dtype=real)
        layers = tuple(layer.detach().numpy() for layer in self.layers)
        pool_batch(self.layout, self._samples(jet), layers, scratch.numpy(), pooled.numpy())
        return pooled

    def _samples(self, jet: ActionJet) -> Samples:
        tangent = torch.ones_like(jet.z) if jet.tangent is ABSENT else jet.tangent
        scalars = self.whitening(global_scalars(self.model, jet)[:, 1:].to(self.first.dtype))
        tensors = jet.z, tangent, jet.value, jet.features, scalars, self.whitening.matrix
        return Samples(*(tensor.contiguous().numpy() for tensor in tensors))

"""The gated subtraction on binary links. Not in the paper."""

import numpy as np
import torch
from torch import Tensor, nn

from signsub.compiled import kernel
from signsub.jet import ActionJet, Order
from signsub.models.base import SOURCES
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted
from signsub.subtractions.cavity_network import CavityNetwork
from signsub.weights.binary import Binary
from signsub.weights.binary_features import BY_MASS, BY_MU, FEATURES, MEAN, SLOPE

OUTPUT_SCALE = 0.3
TYPICAL = 0.8  # the quantile of a feature's size that is its unit
FEATURE_LIMIT = 2.0  # in the size of the mean and the slope, whose poles the samples' weights make up for
SCALAR_LIMIT = 4.0


class BinaryCavity(CavityNetwork):
    """w W = W + |W| Σ_l ξ_l F_l · v_l, where W = det K, and neither |W| v_l nor any input of F_l depends on ξ_l.

    ξ_l has mean zero, so each term sums to zero over its link. v_l holds the link's `features`, in units of their
    typical sizes. F_l sees their direction, the log of their size times |W|, and the sums of the other links' ξ.
    Where W is complex, v_l holds real and imaginary parts, and F_l is complex.
    """

    calibration_order = Order.TERMS
    passes = 2
    centres: Tensor
    scales: Tensor

    def __init__(self, contour: Binary, width: int, head: int, gates: int, numerator: bool) -> None:
        super().__init__(contour.model, numerator)
        classes, self.parts = self.model.components, 1 if contour.solver.is_real else 2
        self.whitening, self.visible = Whitening(1 + classes), 2 + classes + SLOPE * self.parts
        self.register_buffer("centres", torch.zeros(FEATURES))
        self.register_buffer("scales", torch.ones(classes, FEATURES))
        self.add_layers(2 + classes + FEATURES * self.parts, width, head, gates)
        outputs = self.parts * (1 + len(self.trained_numerators))
        self.outputs = nn.Parameter(torch.zeros(outputs, classes, head, FEATURES * self.parts))
        self.term_count = classes * FEATURES * self.parts

    def calibrate(self, jet: ActionJet) -> None:
        """Take from the mean's derivatives what a typical lattice has, and find each feature's unit."""
        super().calibrate(jet)
        self.whitening.calibrate(self._scalars(jet))
        for feature, name in zip((BY_MU, BY_MASS), SOURCES, strict=True):
            self.centres[feature] = jet.observables[name].real.median() * self.model.volume
        centred = jet.features - self.centres[:, None] * jet.features[:, :, MEAN, None]
        sizes = centred.norm(dim=3).unflatten(1, (self.model.components, -1)).numpy()
        units = torch.from_numpy(np.quantile(sizes, TYPICAL, axis=(0, 2)))
        # What is mere rounding, like the derivatives on a saturated lattice, is switched off.
        self.scales.copy_(torch.where(units > 1e-5 * self.centres.abs() + 1e-9, 1 / units, 0))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        pooled = self.pooled(jet).permute(1, 0, 3, 2).flatten(1)
        sums = pooled @ self.outputs.flatten(1).T * (OUTPUT_SCALE / self.model.volume**0.5)
        sums = sums if self.parts == 1 else torch.view_as_complex(sums.unflatten(1, (-1, 2)))
        return self.subtracted(jet, sums * jet.sign.conj()[:, None])

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return F's inputs and the profiles ξ v."""
        real, shape = self.first.dtype, (len(self.first), len(jet.value), self.model.volume)
        inputs, profiles = (
            torch.empty(*shape, size, dtype=real) for size in (self.first.shape[1], self.outputs.shape[3])
        )
        scalars = self.whitening(self._scalars(jet).to(real))
        tensors = jet.z, jet.features, self.centres, self.scales, scalars, self.whitening.matrix, inputs, profiles
        _describe(*(tensor.numpy() for tensor in tensors), tuple(range(self.parts)))
        return inputs, profiles

    def _scalars(self, jet: ActionJet) -> Tensor:
        """Return log |W| and each class's Σξ."""
        return torch.cat([-jet.value.real[:, None], jet.z.unflatten(1, (self.model.components, -1)).sum(2)], 1)


@kernel
def _describe(
    fields: np.ndarray,
    features: np.ndarray,
    centres: np.ndarray,
    scales: np.ndarray,
    scalars: np.ndarray,
    whitening: np.ndarray,
    inputs: np.ndarray,
    profiles: np.ndarray,
    parts: tuple[int, ...],
) -> None:
    """Fill F's `inputs`, and the `profiles` ξ v, each for (component, sample, site). A tuple's length is a constant."""
    classes, samples, sites, _ = inputs.shape
    vector = np.empty((FEATURES, len(parts)))
    for nu in range(classes):
        for sample in range(samples):
            for site in range(sites):
                field, own = fields[sample, nu * sites + site], features[sample, nu * sites + site]
                row, profile, size = inputs[nu, sample, site], profiles[nu, sample, site], 1e-300
                for part in range(len(parts)):
                    for j in range(FEATURES):
                        vector[j, part] = (own[j, part] - centres[j] * own[MEAN, part]) * scales[nu, j]
                    size += vector[MEAN, part] ** 2 + vector[SLOPE, part] ** 2
                row[0], log, root = 1, np.log(size) / 2, np.sqrt(size)
                for j in range(1 + classes):
                    without = scalars[sample, j] + log * whitening[0, j] - field * whitening[1 + nu, j]
                    row[1 + j] = min(max(without, -SCALAR_LIMIT), SCALAR_LIMIT)
                direction, flat = row[2 + classes :], vector.reshape(-1)
                for j in range(FEATURES * len(parts)):
                    squashed = flat[j] / np.sqrt(size + (flat[j] / FEATURE_LIMIT) ** 2)
                    direction[j], profile[j] = squashed, field * root * squashed

"""What every subtraction is."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet, Order
from signsub.models.base import Model

CACHE_BYTES = 2**21


class Subtracted(NamedTuple):
    """The factor w on e^{−S_eff}, and for each observable O the factor that replaces O: ⟨O⟩ = ⟨numerator⟩/⟨w⟩."""

    weight: Tensor
    numerators: dict[str, Tensor]


class Subtraction(nn.Module):
    """A change of e^{−S_eff} into w e^{−S_eff} that leaves its integral alone."""

    order = Order.GRADIENT
    trainable = False
    fills_empty_regions = False  # whether it puts weight where e^{−S_eff} has next to none
    diverges_at_zeros = False  # whether |w e^{−S_eff}| diverges at the zeros of e^{−S_eff}
    trained_numerators: tuple[str, ...] = ()  # the observables whose numerators have a trained subtraction of their own
    passes = 3  # how often pool training reuses a jet: fresh ones overfit less, but cost their derivatives
    bytes_per_sample = 1  # of the largest intermediate

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        raise NotImplementedError

    def calibrate(self, jet: ActionJet) -> None:
        """Set any fixed input scales from typical samples, before training."""

    def evaluate(self, jet: ActionJet) -> Subtracted:
        """Return `forward`, computed in slices that stay in the processor's cache."""
        rows = max(CACHE_BYTES // self.bytes_per_sample, 8)
        if len(jet.value) <= rows:
            return self(jet)
        parts = [self(jet.rows(slice(start, start + rows))) for start in range(0, len(jet.value), rows)]
        numerators = {name: torch.cat([part.numerators[name] for part in parts]) for name in jet.observables}
        return Subtracted(torch.cat([part.weight for part in parts]), numerators)

    def log_modulus(self, jet: ActionJet) -> Tensor:
        """Return log |w|."""
        return self.evaluate(jet).weight.abs().log().double()


class VectorField(Subtraction):
    """The subtraction ∇·(u e^{−S}): w = 1 + u·∇S − ∇·u, and O becomes O w − u·∇O."""

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        raise NotImplementedError

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        u, divergence = self.field(jet)
        weight = 1 + (u * jet.gradient).sum(-1) - divergence
        drifts = {name: (u * gradient).sum(-1) for name, gradient in jet.observable_gradients.items()}
        return Subtracted(weight, {name: value * weight - drifts[name] for name, value in jet.observables.items()})

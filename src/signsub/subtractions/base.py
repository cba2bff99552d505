"""What every subtraction is."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from signsub.jet import ActionJet, Order
from signsub.models.base import Model

CACHE_BYTES = 2**21
KEPT_BYTES = 2**26  # of one intermediate; a backward pass holds about ten
LOG_RANGE = 200.0  # e^±this can be squared in double precision, with room to spare


class Subtracted(NamedTuple):
    """The factor w on e^{−S_eff}, and for each observable O the factor that replaces O: ⟨O⟩ = ⟨numerator⟩/⟨w⟩."""

    weight: Tensor
    numerators: dict[str, Tensor]


class Subtraction(nn.Module):
    """A change of e^{−S_eff} into w e^{−S_eff} that leaves its integral alone."""

    order = Order.GRADIENT
    calibration_order = Order.VALUE
    trainable = False
    fills_empty_regions = False  # whether it puts weight where e^{−S_eff} has next to none
    diverges_at_zeros = False  # whether |w e^{−S_eff}| diverges at the zeros of e^{−S_eff}
    trained_numerators: tuple[str, ...] = ()  # the observables whose numerators have a trained subtraction of their own
    variance_share = 1.0  # of those observables' variances in the loss, beside the phase
    fits_by_least_squares = False  # whether its `terms` and `coefficients` are all that there is to it
    suits_soap = True  # whether each of its weights is a real matrix, or a stack of them
    passes = 3  # how often pool training reuses a jet: fresh ones overfit less, but cost their derivatives
    bytes_per_sample = 1  # of the largest intermediate

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        raise NotImplementedError

    def log_scale(self, jet: ActionJet) -> Tensor:
        """Return the log of the unit in which `forward` gives its results. It is 0 unless w would overflow."""
        return jet.value.real.new_zeros(())

    def calibrate(self, jet: ActionJet) -> None:
        """Set any fixed input scales from typical samples, before training."""

    def numerator_unit(self, name: str) -> Tensor:
        """Return the size that the loss takes an observable with a trained numerator to have."""
        return torch.ones(())

    def evaluate(self, jet: ActionJet) -> Subtracted:
        """Return `forward`, computed in slices that stay in the processor's cache.

        The layers of a very large batch are not kept for the backward pass, which computes them again.
        """
        rows = max(CACHE_BYTES // self.bytes_per_sample, 8)
        if len(jet.value) <= rows:
            return self(jet)
        is_too_large = torch.is_grad_enabled() and len(jet.value) * self.bytes_per_sample > KEPT_BYTES
        forward = partial(checkpoint, self, use_reentrant=False) if is_too_large else self
        parts = [forward(jet.rows(slice(start, start + rows))) for start in range(0, len(jet.value), rows)]
        numerators = {name: torch.cat([part.numerators[name] for part in parts]) for name in jet.observables}
        return Subtracted(torch.cat([part.weight for part in parts]), numerators)

    def log_modulus(self, jet: ActionJet) -> Tensor:
        """Return log |w|."""
        return self.evaluate(jet).weight.abs().log().double() + self.log_scale(jet)


class WithNumerators(Subtraction):
    """A network with a further output g_O for the numerator of each of some observables."""

    trainable = True
    units: Tensor

    def __init__(self, model: Model, observables: Iterable[str]) -> None:
        super().__init__(model)
        self.trained_numerators = tuple(observables)
        self.register_buffer("units", torch.ones(len(self.trained_numerators)))

    def calibrate(self, jet: ActionJet) -> None:
        """Take each observable's unit. A user's may be of any size, and the others are of order 1 or above."""
        for index, name in enumerate(self.trained_numerators):
            values = jet.observables[name]
            spread = values.std().item() * self.model.volume**0.5
            self.units[index] = (
                spread or 1 if name in self.model.own_observables else max(values.abs().mean().item(), 1)
            )

    def numerator_unit(self, name: str) -> Tensor:
        """Return the size that g_O, and the loss, take the observable to have."""
        return self.units[self.trained_numerators.index(name)]

    def subtractions_of_numerators(self, outputs: Iterable[Tensor]) -> dict[str, Tensor]:
        """Return each g_O from the network's sums over links."""
        parts = zip(self.trained_numerators, outputs, self.units / self.model.volume**0.5, strict=True)
        return {name: output * unit for name, output, unit in parts}


class VectorField(Subtraction):
    """The subtraction ∇·(u e^{−S}): w = 1 + u·∇S − ∇·u, and O becomes O w − u·∇O."""

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        raise NotImplementedError

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        u, divergence = self.field(jet)
        weight = torch.exp(-self.log_scale(jet)) + (u * jet.gradient).sum(-1) - divergence
        drifts = {name: (u * gradient).sum(-1) for name, gradient in jet.observable_gradients.items()}
        return Subtracted(weight, {name: value * weight - drifts[name] for name, value in jet.observables.items()})


def beyond_range(log: Tensor) -> Tensor:
    """Return by how much a logarithm is too large to exponentiate."""
    return (log - LOG_RANGE).clamp(min=0)

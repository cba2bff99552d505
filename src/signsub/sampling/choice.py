"""Which sampler serves which weight."""

import torch
from torch import Tensor

from signsub.contours.base import Contour
from signsub.contours.local import LocalContour
from signsub.sampling.flips import Flips
from signsub.sampling.link_updates import LinkUpdates
from signsub.sampling.metropolis import Corrected, LogWeight, Metropolis, Nudged, Sampler
from signsub.subtractions.base import Subtraction
from signsub.weights.two_valued import TwoValued

FEW_ANGLES = 4


def choose_sampler(contour: Contour, subtraction: Subtraction | None = None) -> Sampler:
    """Return the fastest reversible sampler of |e^{−S_eff}|, times |w| if there is a subtraction."""
    model, proxy, log_weight = contour.model, contour.sampling_proxy(), _log_weight(contour, subtraction)

    @torch.no_grad()
    def log_ratio(angles: Tensor) -> Tensor:
        if subtraction is None:
            return log_weight(angles) + proxy.jet(angles).value.real
        return subtraction.log_modulus(contour.jet(angles, subtraction.order))

    if isinstance(contour, TwoValued):
        return Flips(contour) if subtraction is None else Corrected(Flips(contour), log_ratio)
    if subtraction is not None:
        if subtraction.fills_empty_regions or model.size <= FEW_ANGLES:
            return Metropolis(log_weight, model.size)
        return Corrected(choose_sampler(contour), log_ratio)
    if proxy is not contour:
        return Corrected(choose_sampler(proxy), log_ratio)
    if model.closed_form_solver and isinstance(contour, LocalContour):
        return LinkUpdates(contour, model.closed_form_solver)
    return Metropolis(log_weight, model.size)


def choose_careful_sampler(contour: Contour, subtraction: Subtraction | None = None) -> Sampler:
    """Return the sampler to measure with. Training can miss the weight's narrow peaks, but an error bar cannot."""
    sampler = choose_sampler(contour, subtraction)
    if subtraction is not None and subtraction.diverges_at_zeros and isinstance(sampler, Corrected):
        return Nudged(sampler, _log_weight(contour, subtraction))
    return sampler


def _log_weight(contour: Contour, subtraction: Subtraction | None) -> LogWeight:
    @torch.no_grad()
    def log_weight(angles: Tensor) -> Tensor:
        if subtraction is None:
            return -contour.jet(angles).value.real
        jet = contour.jet(angles, subtraction.order)
        return subtraction.log_modulus(jet) - jet.value.real

    return log_weight

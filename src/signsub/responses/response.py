"""One vector field for each operator of a correlator, and the two things that it subtracts.

Let D[u] = u·∇S − ∇·u, so that ⟨X D[u]⟩ = ⟨u·∇X⟩ for any X. The field u_s of the source B(s) is fitted so that
D[u_s] ≈ B(s). Then u_s·∇A(t) is the *response* of A to that source, and unlike the product A(t) B(s), its noise falls
with the distance as its mean does. With the small residual r(t) = A(t) − D[u_t] of A's own field, both

    first:   u_s·∇A(t) − A(t) D[u_s]
    second:  u_s·∇r(t) − r(t) D[u_s]

have the mean zero. Added to A(t) B(s), the first leaves the response and A times a residual. Adding the second with
the two operators exchanged leaves a product of two residuals in its place.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn

from signsub.observables.correlator import correlation
from signsub.responses.bank import like
from signsub.responses.families import Evaluated, Network, Products


class State(NamedTuple):
    """A batch of fields, with ∇S. Where the theory is real, so are these."""

    z: Tensor
    gradient: Tensor
    operators: Tensor  # less their means, as (batch, operator, t)


class Nudge(NamedTuple):
    """One operator's field from one source slice a sample."""

    field: Tensor
    source: Tensor
    to_all_sources: Tensor  # takes the field's mean over each slice to its average over the sources; (batch, class, t)


class Response(nn.Module):
    """u_s = Σ_terms Σ_t a(s − t) u_term,t. The kernels a, as functions of the frequency, are all that is fitted."""

    units: Tensor  # of the kernels, for each operator and frequency

    def __init__(self, family: Products | Network, operators: int, terms: int) -> None:
        super().__init__()
        self.family = family
        nt = family.lattice.box[0]
        self.kernels = nn.Parameter(torch.zeros(2, operators, terms, nt, dtype=torch.float64))  # real and imaginary
        self.register_buffer("units", torch.ones(operators, 1, nt, dtype=torch.float64))

    def cancelled(self, terms: Tensor) -> Tensor:
        """Return D[u_t] of each operator, as (batch, operator, t)."""
        modes = torch.fft.fft(terms)
        spectra = self._spectra(terms.shape[1]).to(modes.dtype)
        return like(torch.fft.ifft((modes[:, None] * spectra).sum(2)), terms)

    def nudge(self, evaluated: Evaluated, operator: int, source: Tensor) -> Nudge:
        """Return an operator's field u_s, for each sample's source s."""
        _, shapes, outlets, outlet_of = evaluated
        count, nt = shapes.shape[1:3]
        kernels = like(torch.fft.ifft(self._spectra(count)[operator]), shapes)
        amplitudes = kernels[:, (source[:, None] - torch.arange(nt)) % nt].transpose(0, 1)
        to_outlets = nn.functional.one_hot(outlet_of, len(outlets.rows)).T.to(shapes.dtype)
        field = outlets.transposed(to_outlets @ (amplitudes[..., None] * shapes).flatten(2))

        on_slices = shapes.mean(3)
        missing = on_slices.mean(2, keepdim=True) - on_slices
        return Nudge(field, source, outlets.transposed_on_slices(to_outlets @ (amplitudes * missing)))

    def _spectra(self, count: int) -> Tensor:
        return torch.complex(*self.kernels[:, :, :count]) * self.units


def slope_along(nudge: Nudge, state: State, step: float, function: Callable[[Tensor], Tensor], at_z: Tensor) -> Tensor:
    """Return u_s·∇ of a function with the values (batch, …, t), by t − s. No variable moves by over `step`."""
    steps = step / (nudge.field.detach().abs().amax(1) + 1e-30)
    change = function(state.z + steps[:, None] * nudge.field) - at_z
    return from_source(change / steps.view(-1, *[1] * (change.ndim - 1)), nudge.source)


def from_source(values: Tensor, source: Tensor) -> Tensor:
    """Return (batch, …, t) values by their distance from each sample's source."""
    nt = values.shape[-1]
    times = (source[:, None] + torch.arange(nt)) % nt
    return values.gather(-1, times.view(len(times), *[1] * (values.ndim - 2), nt).expand_as(values))


def first_step(nudge: Nudge, slope: Tensor, mean_gradient: Tensor, sink: Tensor, cancelled: Tensor) -> Tensor:
    """Return u_s·∇A(t) − A(t) D[u_s], from the response `slope` to one source.

    The part of that response which comes from A's `mean_gradient`, (class, t), is cheap to average over all sources.
    For an operator that is linear in the field, that is all of it.
    """
    averaging = correlation(nudge.to_all_sources, like(mean_gradient, slope)).sum(1) * slope.shape[1]
    return slope + from_source(averaging, nudge.source) - correlation(sink, cancelled)


def reversed_in_time(values: Tensor) -> Tensor:
    """Return the values at −t, along the last axis."""
    return values.flip(-1).roll(1, -1)

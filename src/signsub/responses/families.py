"""Families of vector fields that start on one time slice.

Each *term* of a family has a *shape* g(y), a function of the smeared field at the site y, and an *outlet* F, a filter
that spreads it. Its vector field for slice t is u = Σ_{y in t} F(·, y) g(y), so that

    D[u] = u·∇S − ∇·u = Σ_{y in t} [g(y) (Fᵀ∇S)(y) − ∂g(y)/∂(Fᵀ's direction at y)].

The shapes are entire functions of the complex field z. So each D[u] is a holomorphic observable with the mean zero,
on any contour.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from signsub.filters import Filter
from signsub.lattice import Lattice
from signsub.networks.layers import weights
from signsub.responses.bank import Bank, like
from signsub.responses.product_kernel import Slopes, fill_terms

MOST_CHANNELS = 6  # of the products' smeared fields, over all classes
# The Gaussians e^{−c s²}, as the power of the propagator that smears s, and c.
GAUSSIANS = ((0, 0.03), (0, 0.1), (0, 0.25), (0, 0.6), (1, 0.03), (1, 0.1), (2, 0.1))

# The network sees the field after so long a diffusion in time, and in space.
DIFFUSIONS = ((0, 0), (0.25, 0.25), (1, 1), (4, 4), (16, 16), (0.1, 0.1), (0.5, 0), (0, 0.5))
OUTPUTS = 10  # of the network, for each class
RIDGE = 1e-6  # keeps diffusions apart that a small lattice makes the same


class Evaluated(NamedTuple):
    """A family on a batch."""

    terms: Tensor  # each D[u], as (batch, term, t)
    shapes: Tensor  # (batch, term, t, site of the slice)
    outlets: Bank
    outlet_of: Tensor  # the outlet of each term


class Inputs(NamedTuple):
    """The factors of `Products` on a batch, and Fᵀ∇S, each as (batch, …, site)."""

    factors: Tensor
    forces: Tensor
    slopes: Slopes
    outlets: Bank


class Products(nn.Module):
    """Shapes that are products of two *factors*: 1, a smeared field s, or a Gaussian e^{−c s²}.

    The smearings and the outlets are the powers 0, 1 and 2 of the mean-field propagator G. That is enough for a free
    field, and the Gaussians stand for the higher powers of the field, without their growth. Of all these *candidates*,
    the first `count` of `chosen` are the terms.
    """

    centre: Tensor  # the mean field of each class
    inlet_rows: Tensor
    outlet_rows: Tensor
    chosen: Tensor
    count: Tensor

    def __init__(self, lattice: Lattice, most_terms: int) -> None:
        super().__init__()
        self.lattice = lattice
        self.powers = min(max(MOST_CHANNELS // lattice.classes, 1), 3)
        self.gaussians = [(power, c) for power, c in GAUSSIANS if power < self.powers]
        channels = self.powers * lattice.classes
        factors = 1 + channels + len(self.gaussians)
        pairs = list(combinations_with_replacement(range(factors), 2))
        if channels > MOST_CHANNELS:  # so many classes would give too many products of two different fields
            pairs = [(a, b) for a, b in pairs if a in (0, b) or b > channels]
        self.candidates = torch.tensor([(a, b, outlet) for a, b in pairs for outlet in range(channels)])

        rows = torch.zeros(channels, lattice.classes, lattice.volume, dtype=torch.complex128)
        self.register_buffer("centre", torch.zeros(lattice.classes, dtype=torch.complex128))
        self.register_buffer("inlet_rows", rows)
        self.register_buffer("outlet_rows", rows.clone())
        self.register_buffer("chosen", torch.zeros(most_terms, dtype=torch.long))
        self.register_buffer("count", torch.ones((), dtype=torch.long))

    def calibrate(self, z: Tensor, hessian: Filter) -> None:
        """Make the filters from the action's mean Hessian, and give each smeared field the size 1 on these samples."""
        propagator = Filter(self.lattice, torch.linalg.pinv(hessian.matrices))
        powers = [Filter.on_site(self.lattice), propagator, propagator @ propagator]
        inlets = _rows_of(powers[: self.powers])
        self.centre.copy_(z.unflatten(1, (self.lattice.classes, -1)).mean((0, 2)))
        smeared = Bank(self.lattice, inlets)(_centred(z, self.centre))
        by_power = smeared.reshape(len(z), self.powers, -1)
        sizes = (self.lattice.classes * by_power.abs().square().mean((0, 2))).sqrt()
        self.inlet_rows.copy_(inlets / sizes.repeat_interleave(self.lattice.classes)[:, None, None])
        self.outlet_rows.copy_(_rows_of([*powers[1:], powers[0]][: self.powers]))

    def inputs(self, z: Tensor, gradient: Tensor) -> Inputs:
        """Return what all candidates are made of."""
        inlets = Bank(self.lattice, self.inlet_rows)
        outlets = Bank(self.lattice, self.outlet_rows)
        smeared = inlets(_centred(z, self.centre)).flatten(2)
        by_power = smeared.unflatten(1, (self.powers, -1))
        squares = (by_power * by_power).sum(2)
        gaussians = [torch.exp(-c * squares[:, power, None]) for power, c in self.gaussians]
        factors = torch.cat([torch.ones_like(gaussians[0]), smeared, *gaussians], 1)

        overlaps = like(inlets.overlaps(outlets), z)
        others = [(0, 0.0)] * (1 + len(overlaps))  # the factors that are no Gaussians
        powers, widths = zip(*others, *self.gaussians, strict=True)
        by_class = overlaps.view(self.powers, -1, len(overlaps), 1)
        slopes = Slopes(
            constant=nn.functional.pad(overlaps, (0, 0, 1, len(gaussians))).contiguous().numpy(),
            rates=-2 * np.array(widths),
            powers=np.array(powers),
            of_squares=(by_class * by_power[:, :, :, None]).sum(2).contiguous().numpy(),
        )
        return Inputs(factors, outlets(gradient).flatten(2).contiguous(), slopes, outlets)

    def terms_of(self, inputs: Inputs, candidates: Tensor) -> Tensor:
        """Return D[u] of some candidates, as (batch, term, t)."""
        factors, forces, slopes, _ = inputs
        terms = factors.new_empty(len(factors), len(candidates), self.lattice.box[0])
        fill_terms(factors.numpy(), forces.numpy(), slopes, self.candidates[candidates].numpy(), terms.numpy())
        return terms

    def chosen_terms(self, inputs: Inputs) -> Evaluated:
        """Return the family."""
        chosen = self.chosen[: self.count]
        first, second, outlet_of = self.candidates[chosen].unbind(1)
        shapes = inputs.factors.index_select(1, first).mul_(inputs.factors.index_select(1, second))
        on_slices = shapes.unflatten(2, (self.lattice.box[0], -1))
        return Evaluated(self.terms_of(inputs, chosen), on_slices, inputs.outlets, outlet_of)

    def terms(self, z: Tensor, gradient: Tensor) -> Tensor:
        """Return its D[u] alone."""
        return self.terms_of(self.inputs(z, gradient), self.chosen[: self.count])


class Network(nn.Module):
    """Shapes that are the outputs of a network of the smeared fields on one site, each with a trained outlet.

    Its two hidden layers take sines, which are entire functions. It works in the precision of its input.
    """

    centre: Tensor
    inlet_rows: Tensor
    outlet_rows: Tensor  # each outlet is a trained mixture of these

    def __init__(self, lattice: Lattice, width: int, head: int) -> None:
        super().__init__()
        self.lattice = lattice
        self.count = OUTPUTS * lattice.classes
        channels = len(DIFFUSIONS) * lattice.classes
        self.first = weights(channels + 1, width)  # the last row of each layer is its bias
        self.second = weights(width + 1, head)
        self.last = weights(head + 1, self.count, gain=0.1)
        self.mixing = nn.Parameter(torch.eye(self.count, channels) + 0.3 * torch.randn(self.count, channels))
        nn.init.normal_(self.first.data[-1])
        rows = torch.zeros(channels, lattice.classes, lattice.volume, dtype=torch.complex128)
        self.register_buffer("centre", torch.zeros(lattice.classes, dtype=torch.complex128))
        self.register_buffer("inlet_rows", rows)
        self.register_buffer("outlet_rows", rows.clone())

    def calibrate(self, z: Tensor, gradient: Tensor) -> None:
        """Combine the diffusions into filters whose results on these samples are uncorrelated, and of size 1."""
        self.centre.copy_(z.unflatten(1, (self.lattice.classes, -1)).mean((0, 2)))
        self.inlet_rows.copy_(self._whitened_diffusions(_centred(z, self.centre)))
        self.outlet_rows.copy_(self._whitened_diffusions(gradient))

    def forward(self, z: Tensor, gradient: Tensor) -> Evaluated:
        """Return the terms."""
        inlets = Bank(self.lattice, self.inlet_rows)
        outlets = Bank(self.lattice, torch.tensordot(self.mixing.to(self.outlet_rows.dtype), self.outlet_rows, 1))
        first, second, last = (layer.to(z.dtype) for layer in (self.first, self.second, self.last))
        inner = inlets(_centred(z, self.centre)).permute(0, 2, 3, 1) @ first[:-1] + first[-1]
        outer = inner.sin() @ second[:-1] + second[-1]
        shapes = (outer.sin() @ last[:-1] + last[-1]).permute(0, 3, 1, 2)

        # Each path through the two layers has a constant weight, so the sum over a slice is taken before those.
        slope_pairs = inner.cos().mT @ outer.cos()
        into_first = like(inlets.overlaps(outlets), z).T @ first[:-1]
        paths = into_first[:, :, None] * second[:-1] * last[:-1].T[:, None]
        divergences = (slope_pairs.flatten(2) @ paths.flatten(1).T).mT
        return Evaluated((shapes * outlets(gradient)).sum(3) - divergences, shapes, outlets, torch.arange(self.count))

    def terms(self, z: Tensor, gradient: Tensor) -> Tensor:
        """Return their D[u] alone."""
        return self(z, gradient).terms

    def _whitened_diffusions(self, fields: Tensor) -> Tensor:
        lattice = self.lattice
        by_axis = lattice.squared_momenta
        spectra = [np.exp(-time * by_axis[:, 0] - space * by_axis[:, 1:].sum(1)) for time, space in DIFFUSIONS]
        identity = Filter.on_site(lattice).matrices
        rows = _rows_of([Filter(lattice, torch.from_numpy(one)[:, None, None] * identity) for one in spectra])

        channels = Bank(lattice, rows)(fields).transpose(0, 1).flatten(1)
        covariance = (channels @ channels.mH).real / channels.shape[1]
        root = torch.linalg.cholesky(covariance + RIDGE * covariance.diagonal().max() * torch.eye(len(rows)))
        return torch.tensordot(root.inverse() + 0j, rows, 1)


def _rows_of(filters: list[Filter]) -> Tensor:
    """Return a channel for each class of each filter."""
    return torch.cat([one.matrices.permute(1, 2, 0) for one in filters])


def _centred(z: Tensor, centre: Tensor) -> Tensor:
    return z - like(centre, z).repeat_interleave(z.shape[1] // len(centre))

"""The terms of `linear` for fermions whose links have an action of their own."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from signsub.filters import Filter
from signsub.jet import ActionJet
from signsub.lattice import Lattice
from signsub.models.base import without_turns
from signsub.models.fermions import FermionModel
from signsub.terms.angles import AngleFields, AngleSum, plaquette_legs
from signsub.weights.base import Weight


class Wave(NamedTuple):
    """sin(nP + shift), of the angle P round a plaquette."""

    n: int
    shift: float = 0.0

    def of(self, p: Tensor) -> tuple[Tensor, Tensor]:
        """Return it and its derivative."""
        angle = self.n * p + self.shift
        return angle.sin(), self.n * angle.cos()


SINES = [Wave(n) for n in (1, 2, 3)]
COSINES = [Wave(n, math.pi / 2) for n in (0, 1, 2, 3)]
# Each wave that is smeared, with those that multiply it. Each product is odd in P, as a field must be.
PRODUCTS = {SINES[0]: COSINES, SINES[1]: COSINES, COSINES[1]: SINES}
SMEARINGS = 2
TERMS_A_PLANE = 2 * len(SINES) + SMEARINGS * sum(map(len, PRODUCTS.values()))

# The fields are halved where the condensate is so many spreads from its usual value.
FADING_SPREADS = 7.0
SPREAD_QUANTILE = 0.8
LEAST_LIMIT = 1e-6  # a symmetry may leave the condensate nothing but its rounding


class GaugeFields(AngleFields):
    """The fields of any angles, and further ones that move one plaquette P at a time.

    In two dimensions u = ∇P_x/(−∇²) changes P_x alone, but for the same small change of all others. So u = Σ_x g_x
    times that can cancel any function of single plaquettes. Fermions couple distant ones through their flux sin P, and
    feel its total, the topological charge Q. So g is sin nP, or Q² sin nP, or a wave times a smeared wave.

    Every field fades out near the zeros of det K, which the condensate's pole gives away. Else a few samples from
    there would rule a fit on a small ensemble. So `heat` is left out too.

    If the action is gauge invariant, waves that are not would only fit noise, and are left out.
    """

    usual_condensate: Tensor
    condensate_limit: Tensor

    def __init__(self, weight: Weight) -> None:
        lattice = weight.variables.lattice
        planes = [_Plane(lattice, *axes) for axes in combinations(range(lattice.classes), 2)]
        self.planes = [plane for plane in planes if plane.angle.gradient.any()]
        more = len(self.planes) * TERMS_A_PLANE - lattice.classes
        is_invariant = _is_gauge_invariant(cast(FermionModel, weight.model))
        super().__init__(weight, [plane.angle for plane in self.planes] if is_invariant else None, more)
        self.register_buffer("usual_condensate", torch.zeros((), dtype=torch.float64))
        self.register_buffer("condensate_limit", torch.ones((), dtype=torch.float64))

    def calibrate(self, jet: ActionJet) -> None:
        """Find where the fields fade out, and then the other scales."""
        condensates = jet.observables["condensate"]
        self.usual_condensate.copy_(condensates.real.median())
        spread = (condensates - self.usual_condensate).abs().quantile(SPREAD_QUANTILE).item()
        self.condensate_limit.fill_(max(FADING_SPREADS * spread, LEAST_LIMIT))
        super().calibrate(jet)

    def _all_sums(self, jet: ActionJet) -> Tensor:
        """The field d u, for a number d, gives d times the term of u, with ∇S − ∇log d in place of ∇S."""
        if "condensate" not in jet.observable_gradients:
            jet = self.jet_at(jet.x, self.order, ["condensate"])
        excess = ((jet.observables["condensate"] - self.usual_condensate) / self.condensate_limit)[:, None]
        fading = 1 / (1 + excess.abs().square())
        slope = (excess.conj() * jet.observable_gradients["condensate"]).real / self.condensate_limit
        drifting = replace(jet, gradient=jet.gradient + 2 * fading * slope)

        terms = [self._sum_each_class(drifting.gradient), *self._waves(drifting), *self._forces(jet, drifting.gradient)]
        terms += [term for plane in self.planes for term in plane.terms(drifting)]
        return fading * torch.column_stack(terms)


class _Plane:
    """The plaquettes between two axes. Each filter here acts on one number for each site."""

    def __init__(self, lattice: Lattice, one: int, other: int) -> None:
        self.angle = AngleSum(lattice, plaquette_legs(lattice, one, other))
        self.sites = Lattice(lattice.extents, 1)
        by_axis = lattice.squared_momenta
        laplacian = by_axis.sum(1)
        is_constant = np.arange(lattice.volume) == 0
        inverse = np.divide(1, laplacian, out=np.zeros_like(laplacian), where=~is_constant)

        self.spreading = self._filter(inverse)
        self.response = self._filter(by_axis[:, [one, other]].sum(1) * inverse)  # of each P to the field of another
        self.own_response = self.response.on_site_block.real.item()
        self.smearings = [self._filter(spectrum) for spectrum in (is_constant, 1 / (1 + laplacian))]
        # A smeared wave at x follows P_y, which follows the field of x.
        loops = [
            (smearing.by_distance() * self.response.by_distance()).view(lattice.box) for smearing in self.smearings
        ]
        self.loops = [self._filter(torch.fft.fftn(loop).real.flatten().numpy()) for loop in loops]

    def terms(self, jet: ActionJet) -> Iterator[Tensor]:
        """Yield u·∇S − ∇·u for each g."""
        p = self.angle.of(jet.x)
        force = self.spreading(self.angle.of(jet.gradient))
        waves = {wave: wave.of(p) for wave in (*SINES, *COSINES)}

        flux, flux_slope = waves[SINES[0]]
        charge = flux.sum(1)
        charge_slope = self.response.on_real(flux_slope)
        for wave, slope in map(waves.__getitem__, SINES):
            term = (wave * force - self.own_response * slope).sum(1)
            yield term
            yield (charge * charge * term - 2 * charge * (wave * charge_slope).sum(1)) / self.sites.volume

        for (smearing, loop), (inner, outers) in product(
            zip(self.smearings, self.loops, strict=True), PRODUCTS.items()
        ):
            inner_wave, inner_slope = waves[inner]
            smeared = smearing.on_real(inner_wave)
            through_smearing = loop.on_real(inner_slope)
            for wave, slope in map(waves.__getitem__, outers):
                divergence = wave * through_smearing + self.own_response * slope * smeared
                yield (wave * smeared * force - divergence).sum(1)

    def _filter(self, spectrum: np.ndarray) -> Filter:
        return Filter(self.sites, torch.tensor(spectrum, dtype=torch.complex128)[:, None, None])


def _is_gauge_invariant(model: FermionModel) -> bool:
    """The determinant always is, so this tries the link action."""
    random = np.random.default_rng(0)
    starts, ends = model.field_lattice.link_ends()
    turns = torch.from_numpy(random.normal(size=model.volume))
    z = model.field_variables.draw(1, random) + 0j
    change = model.links_alone.jet(z + turns[starts] - turns[ends]).value - model.links_alone.jet(z).value
    return bool(without_turns(change).abs() < 1e-9 * model.size)

"""The terms of `linear` for any action on angles."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
import torch
from torch import Tensor

from signsub.filters import Filter
from signsub.jet import ActionJet, Order
from signsub.lattice import Lattice
from signsub.terms.base import Terms
from signsub.weights.base import Weight

HARMONICS = (1, 2)
SMEARING_MASS_SQUARED = 0.2
FORCE_LIMITS = (1.0, 5.0)  # in units of a large |∂S|
LARGE_FORCE_QUANTILE = 0.8
CALIBRATION_SAMPLES = 128
ROUNDING = 1e-10  # of a term, relative to the largest

Leg = tuple[int, int, np.ndarray]
"""One angle in a sum of angles: its sign, its class, and the steps to its site."""


class AngleFields(Terms):
    """T = u·∇S − ∇·u, for these sorts of vector field u. Each is the same at every site.

    - u = 1 on the angles of one class.
    - u = ∂S on one class, as in `heat`. No bounded u can move weight across a zero of e^{−S}, but this one can.
    - *Waves*: u = K∇Σ_x f(P_x), where f is cos or sin of P or 2P. P is an angle, the difference of two neighbours, or a
      plaquette. K is 1, or the smearing 1/(m² − ∇²), which lets a short wave act at a distance.
    - *Forces*: u is the real or the imaginary part of ∂S on one class, alone or times e^{i Im S}. These have every
      symmetry of the action, whatever its form.
    """

    order = Order.CURVATURE
    large_force: Tensor
    is_used: Tensor

    def __init__(self, weight: Weight, angle_sums: Iterable["AngleSum"] | None = None, more: int = 0) -> None:
        """A subclass may have other `angle_sums`, and so many `more` terms."""
        super().__init__(weight)
        self.jet_at = weight.jet
        self.lattice = weight.variables.lattice
        self.smearing = _smearing(self.lattice)
        if angle_sums is None:
            angle_sums = (AngleSum(self.lattice, legs) for legs in _legs_of_sums(self.lattice))
        self.angle_sums = [one for one in angle_sums if one.gradient.any()]  # on an extent of 1, some are zero

        waves = len(self.angle_sums) * len(HARMONICS) * 2 * 2  # cos and sin; with and without smearing
        forces = self.lattice.classes * len(FORCE_LIMITS) * 2 * 2  # two parts; with and without e^{i Im S}
        self.term_count = 2 * self.lattice.classes + waves + forces + more
        self.register_buffer("large_force", torch.ones((), dtype=torch.float64))
        self.register_buffer("is_used", torch.ones(self.term_count, dtype=torch.bool))

    def calibrate(self, jet: ActionJet) -> None:
        """Find the scale of ∂S. Leave out the terms that a symmetry makes zero, lest their rounding be fitted."""
        jet = self.jet_at(jet.x[:CALIBRATION_SAMPLES], self.order)
        self.large_force.fill_(np.quantile(jet.gradient.abs(), LARGE_FORCE_QUANTILE) or 1.0)
        sizes = self._all_sums(jet).abs().median(0).values
        self.is_used.copy_(sizes > ROUNDING * sizes.max())

    def sums(self, jet: ActionJet) -> Tensor:
        """Return the T_a, as (sample, `term_count`)."""
        return self._all_sums(jet) * self.is_used

    def _all_sums(self, jet: ActionJet) -> Tensor:
        shifts = self._sum_each_class(jet.gradient)
        heat = self._sum_each_class(jet.gradient.square() - jet.curvature)
        return torch.column_stack([shifts, heat, *self._waves(jet), *self._forces(jet, jet.gradient)])

    def _waves(self, jet: ActionJet) -> Iterator[Tensor]:
        """With q = ∇P_x, u·∇S = Σ_x f′(P_x) q·K∇S, and ∇·u = q·Kq Σ_x f″(P_x)."""
        angles = jet.x
        smeared_gradient = self.smearing(jet.gradient)
        for angle_sum in self.angle_sums:
            q = angle_sum.gradient
            norms = torch.stack([q @ q, q @ self.smearing(q[None])[0].real])  # q·Kq for each K
            projected = torch.stack([angle_sum.of(jet.gradient), angle_sum.of(smeared_gradient)], 1)
            p = angle_sum.of(angles)[:, None]
            for n in HARMONICS:
                cos = torch.cos(n * p)
                sin = torch.sin(n * p)
                yield (sin * projected).sum(2) - n * norms * cos.sum(2)
                yield (cos * projected).sum(2) + n * norms * sin.sum(2)

    def _forces(self, jet: ActionJet, drift: Tensor) -> Iterator[Tensor]:
        """Yield u·drift − ∇·u. Each u is damped past a limit, or T would have a double pole at each zero of e^{−S}."""
        force = jet.gradient
        square = force.real.square() + force.imag.square()
        square_slope = 2 * (force.conj() * jet.curvature).real
        phase = jet.sign.conj()[:, None]
        for limit in FORCE_LIMITS:
            damping = 1 / (square + (limit * self.large_force) ** 2)
            for part in (torch.real, torch.imag):
                u = self.large_force * damping * part(force)
                divergence = damping * (self.large_force * part(jet.curvature) - u * square_slope)
                term = self._sum_each_class(u * drift - divergence)
                yield term
                yield phase * term.real  # the slope of e^{i Im S} takes away u·∇Im S

    def _sum_each_class(self, values: Tensor) -> Tensor:
        return values.unflatten(1, (self.lattice.classes, -1)).sum(2)


class AngleSum:
    """A sum P_x of some angles near each site x, with signs. `gradient` is ∇P at the first site."""

    def __init__(self, lattice: Lattice, legs: list[Leg]) -> None:
        self.legs = []
        self.gradient = torch.zeros(lattice.size, dtype=torch.float64)
        for sign, its_class, steps in legs:
            variables = its_class * lattice.volume + lattice.site_at(lattice.coordinates + steps)
            self.legs.append((sign, torch.from_numpy(variables)))
            self.gradient[variables[0]] += sign

    def of(self, values: Tensor) -> Tensor:
        """Return the same sum of any values (batch, variable), as (batch, site)."""
        return torch.stack([sign * values[:, variables] for sign, variables in self.legs]).sum(0)


def _legs_of_sums(lattice: Lattice) -> Iterator[list[Leg]]:
    """Yield each angle; its difference from the next on each axis, and from the others on its site; and plaquettes."""
    axes = len(lattice.extents)
    here = np.zeros(axes, dtype=int)
    steps = np.eye(axes, dtype=int)
    for one in range(lattice.classes):
        yield [(1, one, here)]
        for step in steps:
            yield [(1, one, here), (-1, one, step)]
    for one, other in combinations(range(lattice.classes), 2):
        yield [(1, one, here), (-1, other, here)]
        if lattice.classes == axes:  # then class ν may hold the links along axis ν
            yield plaquette_legs(lattice, one, other)


def plaquette_legs(lattice: Lattice, one: int, other: int) -> list[Leg]:
    """Return the four links round a plaquette between two axes."""
    steps = np.eye(len(lattice.extents), dtype=int)
    here = 0 * steps[0]
    return [(1, one, here), (1, other, steps[one]), (-1, one, steps[other]), (-1, other, here)]


def _smearing(lattice: Lattice) -> Filter:
    """Return 1/(m² − ∇²), on each class."""
    momenta = 2 * np.pi * lattice.coordinates / lattice.extents
    laplacian = (2 * np.cos(momenta) - 2).sum(1)
    spectrum = torch.from_numpy(1 / (SMEARING_MASS_SQUARED - laplacian))
    return Filter(lattice, spectrum[:, None, None] * Filter.on_site(lattice).matrices)

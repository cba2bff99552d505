"""Polynomials in the components of the field on one site. Fields come as (batch, component, site)."""

from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import torch
from torch import Tensor

HIGHEST_DEGREE = 6
MOST_MONOMIALS = 500  # many components lower the degree
FITTED_SITES = 8192
NEGLIGIBLE = 1e-7  # a monomial that adds less than this share of the force is left out

Monomial = tuple[int, ...]
"""The components that it multiplies, in order: (0, 0, 1) is y₀² y₁."""


class Monomials:
    """All monomials up to some degree. A polynomial is a tensor whose last axis holds their coefficients."""

    def __init__(self, components: int) -> None:
        degrees = [n for n in range(HIGHEST_DEGREE + 1) if n <= 2 or comb(components + n, n) <= MOST_MONOMIALS]
        self.components = components
        self.all = [monomial for n in degrees for monomial in combinations_with_replacement(range(components), n)]
        self.places = {monomial: place for place, monomial in enumerate(self.all)}

    def gradient(self, polynomials: Tensor) -> Tensor:
        """Return the derivatives in each component, as (…, component, monomial)."""
        gradient = polynomials.new_zeros(*polynomials.shape[:-1], self.components, len(self.all))
        for place, monomial in enumerate(self.all):
            for factor, component in enumerate(monomial):
                rest = monomial[:factor] + monomial[factor + 1 :]
                gradient[..., component, self.places[rest]] += polynomials[..., place]
        return gradient

    def quadratic(self, matrix: Tensor) -> Tensor:
        """Return the polynomial ½ y·(matrix y)."""
        polynomial = matrix.new_zeros(len(self.all))
        for row in range(self.components):
            for column in range(self.components):
                polynomial[self.places[min(row, column), max(row, column)]] += matrix[row, column] / 2
        return polynomial

    def values(self, fields: Tensor, places: list[int] | None = None) -> Tensor:
        """Return the monomials at these places of the list, or else all, as (batch, monomial, site)."""
        known: dict[Monomial, Tensor] = {(): torch.ones_like(fields[:, 0])}
        wanted = self.all if places is None else [self.all[place] for place in places]
        for monomial in wanted:
            for degree, component in enumerate(monomial):
                if monomial[: degree + 1] not in known:
                    known[monomial[: degree + 1]] = known[monomial[:degree]] * fields[:, component]
        return torch.stack([known[monomial] for monomial in wanted], 1)

    def fit_potential(self, fields: Tensor, forces: Tensor, usual_force: float) -> Tensor:
        """Return the polynomial whose gradient comes closest to the forces, on some of the sites."""
        sites = fields[:, 0].numel()
        chosen = torch.linspace(0, sites - 1, min(sites, FITTED_SITES)).long()
        fields = fields.transpose(0, 1).flatten(1)[:, chosen]
        forces = forces.transpose(0, 1).flatten(1)[:, chosen]

        each_monomial = torch.eye(len(self.all), dtype=fields.dtype)
        design = (self.gradient(each_monomial) @ self.values(fields[None])[0]).flatten(1).T
        units = design.abs().square().mean(0).sqrt() + 1e-300
        scaled = torch.linalg.lstsq(design / units, forces.reshape(-1, 1), rcond=1e-10, driver="gelsd").solution[:, 0]
        return torch.where(scaled.abs() > NEGLIGIBLE * usual_force, scaled / units, 0)


class PotentialJet(NamedTuple):
    """A potential P and its derivatives, on a batch."""

    total: Tensor  # over the sites
    force: Tensor  # P'
    hessian: Tensor  # P'', as (batch, component, component, site)
    hessian_sum: Tensor  # over the sites
    monomials: Tensor  # those that the third derivatives have
    third_derivatives: Tensor  # their coefficients

    def hessian_times(self, leg: Tensor) -> tuple[Tensor, Tensor]:
        """Return P'' · leg, and the sum over the sites of its derivative at a fixed leg."""
        product = self.hessian[:, :, 0] * leg[:, :1]
        for component in range(1, leg.shape[1]):
            product = torch.addcmul(product, self.hessian[:, :, component], leg[:, component, None])
        moments = leg @ self.monomials.mT
        return product, torch.einsum("abcm,sbm->sac", self.third_derivatives, moments)


class Potential:
    """One polynomial, evaluated on only those monomials that it and its derivatives have."""

    def __init__(self, monomials: Monomials, polynomial: Tensor) -> None:
        self.monomials = monomials
        first = monomials.gradient(polynomial)
        second = monomials.gradient(first)
        third = monomials.gradient(second)
        up_to_second = torch.cat([polynomial[None], first, second.flatten(0, 1)])
        in_third = _places_in(third)
        self.places = in_third + [place for place in _places_in(up_to_second) if place not in in_third]
        self.up_to_second = up_to_second[:, self.places]
        self.third = third[..., in_third]

    def __call__(self, fields: Tensor) -> PotentialJet:
        """Return the potential's jet."""
        components = self.monomials.components
        monomials = self.monomials.values(fields, self.places)
        value, force, hessian = (self.up_to_second @ monomials).split([1, components, components**2], 1)
        hessian = hessian.unflatten(1, (components, components))
        of_third = monomials[:, : self.third.shape[-1]]
        return PotentialJet(value.sum((1, 2)), force, hessian, hessian.sum(3), of_third, self.third)


def _places_in(polynomials: Tensor) -> list[int]:
    """Return the places of the monomials that occur, and always that of the constant."""
    occurs = polynomials.flatten(0, -2).abs().sum(0) > 0
    occurs[0] = True
    return torch.nonzero(occurs).flatten().tolist()

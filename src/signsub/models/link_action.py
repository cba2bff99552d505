"""The part of a fermion model's action that the links have to themselves, where a user has written it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.models.base import Model, remembered
from signsub.observables.array import checked

MOST_HARMONICS = 6
PROBES = 8
NEGLIGIBLE = 1e-6  # of the force


class LinkAction(Model):
    """`link_action` as a model of its own, which has no determinant for autograd to go through."""

    fermions: Any

    @property
    def shape(self) -> tuple[int, ...]:
        """Return that of the links."""
        return self.fermions.shape

    @property
    @remembered
    def field_lattice(self) -> Any:
        """Return where the links live."""
        return self.fermions.field_lattice

    def action(self, z: Tensor) -> Tensor:
        """Return the links' action."""
        return checked(self.fermions.link_action(z), z, f"{type(self.fermions).__name__}.link_action")

    def added_to(self, jet: ActionJet, order: Order) -> ActionJet:
        """Return the fermions' jet with the links' own. Their force becomes the last feature."""
        if order <= Order.TERMS:
            return replace(jet, value=jet.value + self.jet(jet.z).value)
        own = self.jet(jet.z, order)
        jet = replace(jet, value=jet.value + own.value, gradient=jet.gradient + own.gradient)
        if order == Order.GRADIENT:
            return jet
        features = torch.cat([jet.features, own.features], 2)
        slopes = torch.cat([jet.feature_slopes, own.feature_slopes], 2)
        jet = replace(jet, curvature=jet.curvature + own.curvature, features=features, feature_slopes=slopes)
        return jet if order == Order.CURVATURE else replace(jet, hessian=jet.hessian + own.hessian)

    def harmonics(self, z: Tensor, links: Tensor, degree: int) -> Tensor:
        """Return the c_k in S = Σ_k c_k e^{ikz} + constant, as one of these links moves. No two of them may be coupled.

        They come as (batch, link, k), for k = 1 … `degree` and then −1 … −`degree`, from the force at as many angles.
        """
        charges = _charges(degree)
        # The force has no constant part, so one of the 2 degree + 1 evenly spaced angles can be left out.
        angles = torch.arange(2 * degree, dtype=torch.float64) * (2 * math.pi / (2 * degree + 1))
        moved = z.repeat(len(angles), 1, 1)
        moved[:, :, links] = angles[:, None, None] + 0j
        forces = self.jet(moved.flatten(0, 1), Order.GRADIENT).gradient[:, links].unflatten(0, (len(angles), -1))
        waves = 1j * charges * torch.exp(1j * angles[:, None] * charges)
        return forces.permute(1, 2, 0) @ waves.inverse().T

    def degree_in(self, links: Tensor) -> int | None:
        """Return the fewest harmonics that give the force on each of these links; None if that takes too many."""
        probes = self.field_variables.start(PROBES, np.random.default_rng(0)) + 0j
        forces = self.jet(probes, Order.GRADIENT).gradient[:, links]
        for degree in range(1, MOST_HARMONICS + 1):
            charges = _charges(degree)
            series = (
                1j * charges * self.harmonics(probes, links, degree) * torch.exp(1j * charges * probes[:, links, None])
            )
            if (series.sum(2) - forces).abs().max() <= NEGLIGIBLE * forces.abs().max():
                return degree
        return None


def _charges(degree: int) -> Tensor:
    return torch.tensor([*range(1, degree + 1), *range(-1, -degree - 1, -1)], dtype=torch.float64)

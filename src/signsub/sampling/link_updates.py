"""Link updates of the fermion models."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import torch
from torch import Tensor

from signsub.contours.local import LocalContour
from signsub.determinants.solver import Links, Solver
from signsub.models.fermions import FermionModel
from signsub.sampling.proposals import GRID, describe, draw, equal_bins

HITS = 2


class LinkUpdates:
    """Sweeps that are reversible for |e^{−S_eff}| on a local contour: each runs forwards or backwards at random.

    Each hit proposes an angle from a piecewise-constant copy of the link's own weight, which on the real plane is a
    von Mises density. The copy's difference from that weight is in the accept step, so nothing is approximated.
    The solver knows one flavour, so with n of them it gets the n-th roots of the weights and the thresholds.
    """

    def __init__(self, contour: LocalContour, solver: Solver) -> None:
        self.model, self.solver = cast(FermionModel, contour.model), solver
        self.shape, self.allowed = (self.model.components, self.model.volume), np.array(self.model.allowed_angles)
        with torch.no_grad():
            self.coefficients = contour.cosine_coefficients().detach().numpy().copy()
        moved, unmoved = (table.numpy() for table in contour.log_weight_tables(torch.from_numpy(GRID)))
        tables = [moved, *[unmoved] * (self.model.components - 1)]
        self.edges, self.peaks = np.stack([equal_bins(table) for table in tables]), np.max(tables, axis=1)

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return angles drawn from the proposal."""
        return torch.from_numpy(self._propose(walkers, random)[0]).flatten(1)

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever."""
        walkers, links = angles.shape
        current = angles.numpy().reshape(walkers, *self.shape).copy()
        state = self._describe(current, self._widths_at(current), (walkers, links))
        while True:
            proposals = self._describe(*self._propose(walkers * HITS, random), (walkers, HITS, links))
            thresholds, backwards = random.random((walkers, HITS, links)), random.random(walkers) < 0.5
            self.solver.sweep(state, proposals, self._root(thresholds), backwards)
            yield torch.from_numpy(state.angles.copy())

    def _root(self, values: np.ndarray) -> np.ndarray:
        return values if self.model.flavours == 1 else values ** (1 / self.model.flavours)

    def _propose(self, rows: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        uniform = random.random((rows, *self.shape))
        if self.allowed.size:
            return self.allowed[(uniform * self.allowed.size).astype(int)], np.ones_like(uniform)
        return draw(self.edges, uniform)

    def _widths_at(self, angles: np.ndarray) -> np.ndarray:
        if self.allowed.size:
            return np.ones_like(angles)
        return np.stack(
            [np.diff(edges)[edges[1:-1].searchsorted(angles[:, nu])] for nu, edges in enumerate(self.edges)], 1
        )

    def _describe(self, angles: np.ndarray, widths: np.ndarray, shape: tuple[int, ...]) -> Links:
        stiffness, mu = float(self.model.stiffness), float(self.model.mu)
        factors, weights = describe(angles, widths, self.coefficients, stiffness, mu, self.peaks)
        return Links(*(part.reshape(shape) for part in (angles, factors, self._root(weights))))

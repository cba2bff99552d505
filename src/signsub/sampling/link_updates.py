"""Link updates of the Thirring models."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from signsub.contours.local import LocalContour
from signsub.models.discrete import DiscreteThirring
from signsub.models.thirring import Thirring
from signsub.sampling.proposals import GRID, describe, draw, equal_bins
from signsub.sampling.site_kernel import sweep_sites

HITS = 2


class LinkUpdates:
    """Sweeps that are reversible for |e^{−S_eff}| on a local contour: each runs forwards or backwards at random.

    Each hit proposes an angle from a piecewise-constant copy of the link's own weight, which on the real plane is a
    von Mises density. The copy's difference from that weight is in the accept step, so nothing is approximated.
    """

    def __init__(self, model: Thirring, contour: LocalContour) -> None:
        self.model, self.coefficients = model, contour.coefficients.detach().numpy().copy()
        tables = [table.numpy() for table in contour.log_weight_tables(torch.from_numpy(GRID))]
        self.edges, self.peaks = np.stack([equal_bins(table) for table in tables]), np.max(tables, axis=1)

    def start(self, walkers: int, random: np.random.Generator) -> Tensor:
        """Return angles drawn from the proposal."""
        return torch.from_numpy(self._propose(walkers, random)[0]).flatten(1)

    def walk(self, angles: Tensor, random: np.random.Generator) -> Iterator[Tensor]:
        """Yield the angles after each sweep, for ever."""
        walkers, links = angles.shape
        current = angles.numpy().reshape(walkers, 2, -1).copy()
        state = self._describe(current, self._widths_at(current), (walkers, links))
        while True:
            proposals = self._describe(*self._propose(walkers * HITS, random), (walkers, HITS, links))
            thresholds, backwards = random.random((walkers, HITS, links)), random.random(walkers) < 0.5
            sweep_sites(self.model.lattice, float(self.model.mass), *state, *proposals, thresholds, backwards)
            yield torch.from_numpy(state[0].copy())

    def _propose(self, rows: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        uniform = random.random((rows, 2, self.model.volume))
        if isinstance(self.model, DiscreteThirring):
            return np.copysign(self.model.link_angle, uniform - 0.5), np.ones_like(uniform)
        return draw(self.edges, uniform)

    def _widths_at(self, angles: np.ndarray) -> np.ndarray:
        if isinstance(self.model, DiscreteThirring):
            return np.ones_like(angles)
        return np.stack(
            [np.diff(edges)[edges[1:-1].searchsorted(angles[:, nu])] for nu, edges in enumerate(self.edges)], 1
        )

    def _describe(self, angles: np.ndarray, widths: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
        found = describe(angles, widths, self.coefficients, self.model.stiffness, float(self.model.mu), self.peaks)
        return [part.reshape(shape) for part in (angles, *found)]

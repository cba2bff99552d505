"""The quenched Z, for phases too small to measure directly.

With p = |e^{−S_eff}| and any normalised density q, ∫p = ⟨√(p/q)⟩_q / ⟨√(q/p)⟩_p: bridge sampling, with no sign
problem. Here q is a product over the links; with their own weights, p/q is |det K|.
"""

import math
import zlib
from functools import lru_cache
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from signsub.blocks import WALKERS
from signsub.contours.base import Contour
from signsub.contours.local import LocalContour
from signsub.jet import ActionJet
from signsub.sampling.flips import Flips
from signsub.weights.binary import Binary

GRID_POINTS = 4096
STEPS_PER_DRAW = 4
PILOT_SWEEPS = 20


class Reference:
    """q on a contour."""

    contour: Contour

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        """Return samples of q."""
        raise NotImplementedError

    def log_density(self, angles: Tensor) -> Tensor:
        """Return log q."""
        raise NotImplementedError

    def log_root_ratio(self, jet: ActionJet) -> Tensor:
        """Return log √(q/p)."""
        return (self.log_density(jet.angles) + jet.value.real) / 2

    def log_bridge(self, block: np.ndarray) -> Tensor:
        """Return log √(p/q) on draws from q, seeded by `block`; several of its steps share a draw, to save time."""
        steps, walkers, _ = block.shape
        random, draws = np.random.default_rng(zlib.crc32(block.tobytes())), math.ceil(steps / STEPS_PER_DRAW) * walkers
        values = -self.log_root_ratio(self.contour.jet(self.draw(draws, random)))
        return values.view(-1, walkers).repeat_interleave(STEPS_PER_DRAW, 0)[:steps].flatten()


@lru_cache(maxsize=1)
def reference_on(contour: Contour) -> Reference | None:
    """Return q, if the links have weights of their own on this contour."""
    if isinstance(contour, Binary):
        return _OnBinary(contour)
    return _OnLocal(contour) if isinstance(contour, LocalContour) else None


class _OnBinary(Reference):
    """The fermions make state 1 more common than its chance, so q takes its share from a short chain of fixed seed."""

    def __init__(self, contour: Binary) -> None:
        self.contour, sampler, random = contour, Flips(contour), np.random.default_rng(0)
        sweeps = islice(sampler.walk(sampler.start(WALKERS, random), random), PILOT_SWEEPS // 2, PILOT_SWEEPS)
        model, chances = contour.model, torch.from_numpy(contour.links.chances)
        shares = torch.cat(list(sweeps)).unflatten(1, (model.components, -1)).mean((0, 2))
        self.shares = torch.lerp(shares.repeat_interleave(model.volume), chances, 0.01)  # never 0 or 1
        self.logs = ((1 - self.shares) / (1 - chances)).log(), (self.shares / chances).log()

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        return torch.from_numpy(random.random((count, len(self.shares)))) < self.shares

    def log_density(self, angles: Tensor) -> Tensor:
        return torch.where(angles > 0, self.logs[1], self.logs[0]).sum(1)


class _OnLocal(Reference):
    """q is normalised and drawn on a grid, whose sums equal the periodic integrals."""

    contour: LocalContour

    def __init__(self, contour: LocalContour) -> None:
        self.contour, model = contour, contour.model
        points = max(GRID_POINTS, math.ceil(16 * math.sqrt(getattr(model, "stiffness", 0))))
        grid = torch.arange(points, dtype=torch.float64) * (2 * math.pi / points)
        self.grid = torch.tensor(model.allowed_angles, dtype=torch.float64) if model.allowed_angles else grid
        tables = contour.log_weight_tables(self.grid)
        self.counts = model.volume, model.size - model.volume
        self.probabilities = [table.softmax(0).numpy() for table in tables]
        log_means = [table.logsumexp(0) - math.log(len(table)) for table in tables]
        self.log_norm = self.counts[0] * log_means[0] + self.counts[1] * log_means[1]

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        parts = zip(self.counts, self.probabilities, strict=True)
        return self.grid[np.hstack([random.choice(len(p), (count, links), p=p) for links, p in parts])]

    def log_density(self, angles: Tensor) -> Tensor:
        moved, unmoved = self.contour.log_weight_tables(angles)
        return moved[:, : self.counts[0]].sum(1) + unmoved[:, self.counts[0] :].sum(1) - self.log_norm

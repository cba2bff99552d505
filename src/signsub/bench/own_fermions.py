"""A user's fermion model on the compiled sampler, against the same action as a plain model."""

import math
from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor

from signsub.bench import cases
from signsub.bench.timing import interleaved
from signsub.blocks import WALKERS
from signsub.models.base import Model
from signsub.models.fermions import FermionModel, Site
from signsub.sampling.metropolis import Metropolis

ONE = np.eye(2)
GAMMA = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])


class Wilson(FermionModel):
    """The tutorial's model, which an installed package does not have as a file."""

    nx: int

    def site_block(self, site: Site) -> float:
        """Return the Wilson term."""
        return 2.0

    def link_blocks(self, site: Site, nu: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the two projectors."""
        return (GAMMA[nu] - ONE) / 2, (-GAMMA[nu] - ONE) / 2


class PlainWilson(Model):
    """The same action as a careful user would write it: index tables made once, and one LAPACK determinant."""

    nt: int
    nx: int
    mass: float = 0.05
    g2: float = 1.0
    mu: float

    components = 2

    @cached_property
    def entries(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return each hopping entry's place in the flat K, its factor among (e^{iz}, e^{−iz}), and its value."""
        found = []
        for link, (nu, t, x) in enumerate(np.ndindex(self.shape)):
            here = t * self.nx + x
            there = (t + 1 - nu) % self.nt * self.nx + (x + nu) % self.nx
            sign = -1 if nu == 0 and t == self.nt - 1 else 1
            for way, rows, columns, factor in ((1, here, there, link), (-1, there, here, link + self.size)):
                block = -sign * math.exp(way * self.mu * (nu == 0)) * (ONE - way * GAMMA[nu]) / 2
                for i, j in np.argwhere(block):
                    found.append(((2 * rows + i) * 2 * self.volume + 2 * columns + j, factor, block[i, j]))
        places, factors, values = map(torch.tensor, zip(*found, strict=True))
        return places, factors, values

    def action(self, z: Tensor) -> Tensor:
        """Return S."""
        places, factors, values = self.entries
        turns = torch.exp(1j * z.flatten(1))
        rows = 2 * self.volume
        matrix = turns.new_zeros(len(z), rows * rows)
        matrix[:, :: rows + 1] = self.mass + 2
        matrix.index_add_(1, places, torch.cat([turns, 1 / turns], 1)[:, factors] * values)
        sign, log_modulus = torch.linalg.slogdet(matrix.view(-1, rows, rows))
        return 2 / self.g2 * (1 - z.flatten(1).cos()).sum(1) - log_modulus - sign.log()


def own_fermion_figures(effort: float) -> dict[str, float]:
    """Time a sweep of Wilson fermions at 6x6 in both forms, link by link."""
    random = np.random.default_rng(cases.SEED)
    compiled = cases.weight(Wilson(nt=6, nx=6, mu=0.5)).sampler()
    bare = cases.weight(PlainWilson(nt=6, nx=6, mu=0.5))
    sweeps = []
    for sampler in (compiled, Metropolis(bare.log_modulus, bare.variables)):
        sweeps.append(partial(next, sampler.walk(sampler.start(WALKERS, random), random)))
    declared, plain = interleaved(*sweeps, effort=effort)
    return {"own_fermion_speedup": plain / declared, "own_fermion_sweep_seconds": declared / WALKERS}

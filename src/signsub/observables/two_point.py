"""The two-point functions that `measure: [correlator]` stands for. A model's kind names its own."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.exact.scalar_correlators import solve_correlator
from signsub.observables.correlator import Correlator, InTime


class Field(Correlator):
    """That of a real field: the first component, if there are several."""

    name = "correlator"

    def operator(self, z: Tensor) -> Tensor:
        """Return φ."""
        return z[:, 0]


class SolvedField(Field):
    """The same in φ⁴ theory, on a lattice with an exact solution."""

    name = "correlator"

    def exact(self) -> np.ndarray | None:
        """Return the exact C(t)."""
        return solve_correlator(self.model)


class ChargedField(Correlator):
    """⟨φ(t) φ*(0)⟩, for φ = (φ₁ + iφ₂)/√2."""

    name = "correlator"

    def operator(self, z: Tensor) -> Tensor:
        """Return φ."""
        return (z[:, 0] + 1j * z[:, 1]) / math.sqrt(2)

    def source(self, z: Tensor) -> Tensor:
        """Return φ*, continued holomorphically."""
        return (z[:, 0] - 1j * z[:, 1]) / math.sqrt(2)


class SolvedChargedField(ChargedField):
    """The same in the Bose gas, on a lattice with an exact solution."""

    name = "correlator"

    def exact(self) -> np.ndarray | None:
        """Return the exact C(t)."""
        return solve_correlator(self.model)


class Spin(Correlator):
    """⟨e^{iA(t)} e^{−iA(0)}⟩, for the angles of the first component."""

    name = "correlator"

    def operator(self, z: Tensor) -> Tensor:
        """Return e^{iA}."""
        return torch.exp(1j * z[:, 0])

    def source(self, z: Tensor) -> Tensor:
        """Return e^{−iA}."""
        return torch.exp(-1j * z[:, 0])


class Propagator(InTime):
    """⟨χ(t) χ̄(0)⟩ of one flavour, summed over spins, where χ(t) is the fermion's mean over a time slice."""

    name = "correlator"

    def value(self, z: Tensor) -> Tensor:
        """Return the mean of K⁻¹ between slices that lie t apart."""
        nt = self.model.nt
        sites = self.model.volume // nt
        matrix = self.model.matrix(z)
        spins = matrix.shape[-1] // self.model.volume
        # A column for each slice and spin, which is constant in space.
        walls = torch.eye(nt * spins, dtype=matrix.dtype).view(nt, 1, spins, -1).expand(-1, sites, -1, -1)
        walls = walls.flatten(0, 2) / sites
        between = (walls.T @ torch.linalg.solve(matrix, walls.expand(len(z), -1, -1))).view(-1, nt, spins, nt, spins)
        traced = between.diagonal(dim1=2, dim2=4).sum(-1)  # (batch, sink, source)

        source = torch.arange(nt)
        distance = source[:, None]
        # The antiperiodic sign sits on the link from slice 0 to slice 1.
        crosses = (nt - source) % nt < distance
        return (traced[:, (source + distance) % nt, source] * torch.where(crosses, -1, 1)).mean(2)

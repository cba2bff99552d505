"""The Hubbard model, as determinant QMC sees it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from signsub.determinants.slice_solver import SliceExpansion, SliceSolver
from signsub.errors import ConfigError
from signsub.exact import hubbard as solutions
from signsub.exact.checks import check_positive
from signsub.exact.result import Exact
from signsub.graphs import bonds_of, check_time_step, count_sites, graph_name
from signsub.jet import ActionJet, Order
from signsub.models.base import Model
from signsub.models.remembered import remembered


class Hubbard(Model):
    """H = −Σ_bonds (c†c + h.c.) + u Σ (n↑ − ½)(n↓ − ½) − μN on a graph, in `nt` symmetric slices of Δτ = β/nt.

    Hirsch's field s = ±1 on each slice and site stands for the repulsion, with cosh λ = e^{Δτ u/2}:

        e^{−S} = e^{−β u sites/4} Π_σ det(1 + B_nt ⋯ B_1),    B = e^{−ΔτT/2} e^{σλs + Δτμ} e^{−ΔτT/2}

    Its angles are 0 and π, so s = cos z. A subclass may define another `hopping`.
    """

    graph: str
    u: float
    beta: float
    nt: int
    mu: float

    extent_fields = ("nt", "sites")

    def __post_init__(self) -> None:
        vars(self)["graph"] = graph_name(self.graph)
        check_positive("beta", self.beta)
        if not 0 <= self.u < math.inf:
            raise ConfigError(f"u must be finite and not negative, since Hirsch's field repels, but it is {self.u!r}")
        if not math.isfinite(self.mu):
            raise ConfigError(f"mu must be finite, not {self.mu!r}")
        if not isinstance(self.nt, Integral) or self.nt < 1:
            raise ConfigError(f"nt must be a whole number of at least 1, not {self.nt!r}")
        check_time_step(self.u, self.beta, self.nt)
        if not self._inherits(Hubbard, "action"):
            raise ConfigError(f"{type(self).__name__} may define `hopping`, but the sampler would ignore its `action`")

    def hopping(self) -> ArrayLike:
        """Return the real, symmetric matrix t of T = −Σ t_ij c†_i c_j: here 1 on each bond."""
        matrix = np.zeros((self.sites, self.sites))
        matrix[*zip(*bonds_of(self.graph), strict=True)] = 1
        return matrix + matrix.T

    def green(self, z: Tensor) -> Tensor:
        """Return G_ij = ⟨c_i c†_j⟩ in the field, between the slices, as (batch, spin, nt, sites, sites)."""
        found = torch.from_numpy(self.slice_solver.density_matrices(_states(z)))
        return found.neg_().add_(torch.eye(self.sites))

    def action(self, z: Tensor) -> Tensor:
        """Return S."""
        return self.jet(z.flatten(1)).value

    @property
    @remembered
    def sites(self) -> int:
        """Return how many sites the graph has."""
        return count_sites(self.graph)

    @property
    def allowed_angles(self) -> tuple[float, float]:
        """Return the angles of the states 0 and 1, which have s = −1 and s = 1."""
        return math.pi, 0.0

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return "density", "double_occupancy", "energy", *self.own_observables

    @property
    @remembered
    def hopping_matrix(self) -> np.ndarray:
        """Return `hopping`, checked."""
        matrix, name = np.asarray(self.hopping()).copy(), f"{type(self).__name__}.hopping"
        is_square = matrix.shape == (self.sites, self.sites) and matrix.dtype.kind in "iuf"
        if not (is_square and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, 1e-12, 1e-12)):
            raise ConfigError(f"{name} must return a real, finite, symmetric matrix with {self.sites} rows")
        if not np.array_equal(matrix, self.hopping()):
            raise ConfigError(f"{name} must return the same matrix each time; take any random seed from a field")
        return matrix.astype(float)

    @property
    @remembered
    def slice_solver(self) -> SliceSolver:
        """Return the two determinants."""
        return self.solver_at(1.0)

    def solver_at(self, strength: float) -> SliceSolver:
        """Return the two determinants, with λ multiplied by `strength`."""
        step = self.beta / self.nt
        return SliceSolver(
            self.hopping_matrix, self.nt, step, strength * math.acosh(math.exp(step * self.u / 2)), self.mu
        )

    def jet_from(self, z: Tensor, expansion: SliceExpansion, observables: Sequence[str]) -> ActionJet:
        """Return S and the model's own observables."""
        density, double, kinetic = torch.from_numpy(expansion.means + 0j).unbind(1)
        values = {"density": density, "double_occupancy": double, "energy": kinetic + self.u * double}
        action = torch.from_numpy(self.beta * self.u * self.sites / 4 - expansion.logs.sum(1))
        return ActionJet(z, action, observables={name: values[name] for name in observables})

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        return self.jet_from(z, self.slice_solver.expand(_states(z)), observables)

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        solve = partial(solutions.hubbard, self.hopping_matrix, self.u, self.beta, self.nt, self.mu)
        return solve if self.sites <= solutions.MOST_SITES else None


def _states(z: Tensor) -> np.ndarray:
    return (z.real.cos() > 0).flatten(1).contiguous().numpy().view(np.uint8)

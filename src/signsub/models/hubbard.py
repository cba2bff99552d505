"""The Hubbard model, as determinant QMC sees it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from signsub.determinants.slice_solver import SliceExpansion, SliceSolver
from signsub.errors import ConfigError
from signsub.graphs import NamedGraph, bonds_of, count_sites, graph_name, read_graph
from signsub.jet import ActionJet, Order
from signsub.kinds import models as kinds
from signsub.kinds.base import Spec
from signsub.kinds.models import GRAPH_SITES
from signsub.models.base import Model, check_parameters, remembered
from signsub.models.parameters import plain
from signsub.variables import TwoValues


class Hubbard(Model):
    """H = −Σ_bonds (c†c + h.c.) + u Σ (n↑ − ½)(n↓ − ½) − μN on a graph, in `nt` symmetric slices of Δτ = β/nt.

    Hirsch's field s = ±1 on each slice and site stands for the repulsion, with cosh λ = e^{Δτ u/2}:

        e^{−S} = e^{−β u sites/4} Π_σ det(1 + B_nt ⋯ B_1),    B = e^{−ΔτT/2} e^{σλs + Δτμ} e^{−ΔτT/2}

    `action`, `green` and a user's observable take the field as angles z, with s = cos z. A subclass may define
    another `hopping`. The `graph` is text, pairs of sites, or {"name": …, "bonds": …}.
    """

    graph: str | Iterable[Any] | Mapping[str, Any] | NamedGraph
    u: float
    beta: float
    nt: int
    mu: float

    extent_fields = ("nt", "sites")

    def __post_init__(self) -> None:
        vars(self)["graph"] = read_graph(plain(self.graph))
        check_parameters(self)

    def hopping(self) -> ArrayLike:
        """Return the real, symmetric matrix t of the kinetic term T = −Σ_ijσ t_ij c†_iσ c_jσ: here +1 on each bond.

        Mind the minus sign. A term −t′ (c†_i c_j + h.c.) in H puts +t′ at [i, j] and at [j, i], and a potential
        +ε n_i puts −ε at [i, i].
        """
        matrix = np.zeros((self.sites, self.sites))
        lower, higher = np.transpose(bonds_of(graph_name(self.graph)))
        matrix[lower, higher] = 1
        return matrix + matrix.T

    def green(self, z: Tensor) -> Tensor:
        """Return G_ij = ⟨c_i c†_j⟩ in the field, between the slices, as (batch, spin, nt, sites, sites)."""
        states = self._states(z.real.cos().flatten(1))
        density_matrices = torch.from_numpy(self.slice_solver.density_matrices(states))
        return density_matrices.neg_().add_(torch.eye(self.sites))

    def action(self, z: Tensor) -> Tensor:
        """Return S."""
        return self.jet(z.real.cos().flatten(1)).value

    @property
    @remembered
    def sites(self) -> int:
        """Return how many sites the graph has."""
        return count_sites(graph_name(self.graph))

    @property
    @remembered
    def field_variables(self) -> TwoValues:
        """Return the field, whose states 0 and 1 are s = −1 and s = 1."""
        return TwoValues(self.field_lattice, np.array([-1.0, 1.0]))

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return "density", *kinds.Hubbard.observables, *self.own_observables

    @property
    @remembered
    def hopping_matrix(self) -> np.ndarray:
        """Return `hopping`, checked."""
        name = f"{type(self).__name__}.hopping"
        matrix = np.asarray(self.hopping()).copy()
        is_real_square = matrix.shape == (self.sites, self.sites) and matrix.dtype.kind in "iuf"
        if not (is_real_square and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, 1e-12, 1e-12)):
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
        time_step = self.beta / self.nt
        coupling = math.acosh(math.exp(time_step * self.u / 2))
        return SliceSolver(self.hopping_matrix, self.nt, time_step, strength * coupling, self.mu)

    def jet_from(self, field: Tensor, expansion: SliceExpansion, observables: Sequence[str]) -> ActionJet:
        """Return S, and those of these observables that are the model's own."""
        density, double_occupancy, kinetic = torch.from_numpy(expansion.means + 0j).unbind(1)
        energy = kinetic + self.u * double_occupancy
        known = {"density": density, "double_occupancy": double_occupancy, "energy": energy}
        action = torch.from_numpy(self.beta * self.u * self.sites / 4 - expansion.logs.sum(1))
        return ActionJet(field, action, observables={name: known[name] for name in observables if name in known})

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        return self.jet_from(z.real, self.slice_solver.expand(self._states(z.real)), observables)

    def _as_users_see_it(self, z: Tensor) -> Tensor:
        return z.acos() + 0j

    def _computed_parameters(self) -> Spec:
        return {GRAPH_SITES: self.sites}

    def _states(self, field: Tensor) -> np.ndarray:
        variables = self.field_variables
        return variables.as_bytes(variables.from_values(field))

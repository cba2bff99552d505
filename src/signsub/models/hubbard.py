"""The Hubbard model, as determinant QMC sees it."""

import copy
import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from signsub.determinants.hopping_steps import is_same_hopping
from signsub.determinants.slice_solver import SliceExpansion, SliceSolver
from signsub.errors import ConfigError
from signsub.graphs import Bond, NamedGraph, bonds_of, count_sites, diagonals_of, extents_of, graph_name, read_graph
from signsub.jet import ActionJet, Order
from signsub.kinds import hubbard as kinds
from signsub.kinds.base import Spec
from signsub.models.base import Model, check_parameters, remembered, spec_of
from signsub.models.parameters import plain
from signsub.variables import TwoValues

LEFT_OUT: Any = None  # the default of a number that another field can stand in for
_LEAVES_OUT_TP = "leaves out tp"  # marks a copy that `_hopping_without_ours` tries


class Hubbard(Model):
    """H = −Σ_bonds (c†c + h.c.) + u Σ (n↑ − ½)(n↓ − ½) − μN on a graph, in `nt` symmetric slices of Δτ = β/nt.

    Hirsch's field s = ±1 on each slice and site stands for the repulsion, with cosh λ = e^{Δτ u/2}:

        e^{−S} = e^{−β u sites/4} Π_σ det(1 + B_nt ⋯ B_1),    B = e^{−ΔτT/2} e^{σλs + Δτμ} e^{−ΔτT/2}

    `action`, `green` and a user's observable take the field as angles z, with s = cos z. A subclass may define
    another `hopping`. The `graph` is text, pairs of sites, or {"name": …, "bonds": …}.

    On a square lattice, `tp` adds −tp Σ_diagonals (c†c + h.c.). `dtau` may be given in place of `nt`, and `filling`,
    the electrons a site, in place of `mu`.
    """

    graph: str | Iterable[Any] | Mapping[str, Any] | NamedGraph
    u: float
    beta: float
    nt: int = LEFT_OUT
    mu: float = LEFT_OUT
    tp: float = 0.0
    dtau: float | None = None
    filling: float | None = None

    extent_fields = ("nt", "sites")

    def __init_subclass__(cls, **options: Any) -> None:
        # Our field would hide a subclass's method or constant of the same name.
        annotations = inspect.get_annotations(cls)
        members = [name for name in kinds.Hubbard.optional_keys if name in vars(cls) and name not in annotations]
        cls.__annotations__ = annotations | dict.fromkeys(members, ClassVar[Any])
        super().__init_subclass__(**options)

    def __post_init__(self) -> None:
        vars(self)["graph"] = read_graph(plain(self.graph))
        # Beside nt and mu, a subclass's own `dtau` or `filling` may mean anything.
        if self.nt is None and self.dtau is not None:
            vars(self)["nt"] = kinds.slices_of(self.beta, self.dtau)
        elif not self._redefines("dtau") and self.dtau and not math.isclose(self.nt * self.dtau, self.beta):
            raise ConfigError("give either nt or dtau. In a copy with another beta, set the other one to None")
        if self.mu is not None and not self._redefines("filling") and self.filling is not None:
            raise ConfigError("give either mu or filling")
        check_parameters(self)

    def hopping(self) -> ArrayLike:
        """Return the real, symmetric matrix t of the kinetic term T = −Σ_ijσ t_ij c†_iσ c_jσ.

        Here it is +1 on each bond, and `tp` on each diagonal. Mind the minus sign. A term −t′ (c†_i c_j + h.c.) in H
        puts +t′ at [i, j] and at [j, i], and a potential +ε n_i puts −ε at [i, i].
        """
        name = graph_name(self.graph)
        matrix = self._matrix_of(bonds_of(name))
        if self._adds_tp():
            matrix += self.tp * self._matrix_of(diagonals_of(name))
        return matrix

    def green(self, z: Tensor) -> Tensor:
        """Return G_ij = ⟨c_i c†_j⟩ in the field, between the slices, as (batch, spin, nt, sites, sites)."""
        states = self.states_of(z.real.cos().flatten(1))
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
    def singlet_matrix(self) -> np.ndarray:
        """Return the amplitudes of the d-wave pair: −1 on a square lattice's bonds along y, and +1 on all others."""
        name = graph_name(self.graph)
        matrix = self._matrix_of(bonds_of(name))
        if extents := extents_of(name):
            x = np.arange(self.sites) // extents[1]
            matrix[x == x[:, None]] *= -1
        return matrix

    @property
    def is_diagonalisable(self) -> bool:
        """Return whether the graph is small enough for exact values."""
        return kinds.Hubbard.solution(spec_of(self)) is not None

    @property
    @remembered
    def hopping_matrix(self) -> np.ndarray:
        """Return `hopping`, checked."""
        name = f"{type(self).__name__}.hopping"
        matrix = np.asarray(self.hopping()).copy()
        is_real_square = matrix.shape == (self.sites, self.sites) and matrix.dtype.kind in "iuf"
        if not (is_real_square and np.isfinite(matrix).all() and is_same_hopping(matrix, matrix.T)):
            raise ConfigError(f"{name} must return a real, finite, symmetric matrix with {self.sites} rows")
        if not np.array_equal(matrix, self.hopping()):
            raise ConfigError(f"{name} must return the same matrix each time; take any random seed from a field")
        if not self._redefines("tp") and self.tp and np.array_equal(matrix, self._hopping_without_ours(0.0)):
            raise ConfigError(f"{name} takes no notice of tp. Start from super().hopping(), or leave tp out")
        return matrix.astype(float)

    @property
    @remembered
    def slice_solver(self) -> SliceSolver:
        """Return the two determinants."""
        return self.solver_at(1.0)

    def solver_at(self, strength: float) -> SliceSolver:
        """Return the two determinants, with λ multiplied by `strength`."""
        self.require_mu()
        time_step = self.beta / self.nt
        coupling = math.acosh(math.exp(time_step * self.u / 2))
        return SliceSolver(self.hopping_matrix, self.singlet_matrix, self.nt, time_step, strength * coupling, self.mu)

    def jet_from(self, field: Tensor, expansion: SliceExpansion, observables: Sequence[str]) -> ActionJet:
        """Return S, and those of these observables that are the model's own."""
        known = self.observables_from(torch.from_numpy(expansion.means + 0j))
        action = torch.from_numpy(self.beta * self.u * self.sites / 4 - expansion.logs.sum(1))
        return ActionJet(field, action, observables={name: known[name] for name in observables if name in known})

    def require_mu(self) -> None:
        """Refuse to compute with a model whose μ has yet to be found."""
        if self.mu is None:
            raise ConfigError("this model has a filling in place of mu. Take its mu from the row that simulate returns")

    def observables_from(self, means: Any) -> dict[str, Any]:
        """Return the model's own observables from the solver's (batch, 3) means."""
        density, double_occupancy, kinetic = means.T
        return {"density": density, "double_occupancy": double_occupancy, "energy": kinetic + self.u * double_occupancy}

    def reach_of_mu(self) -> float:
        """Return a bound on |μ| at the model's filling: the widest level, and the tail of the Fermi function."""
        assert self.filling is not None
        widest = np.abs(np.linalg.eigvalsh(self.hopping_matrix)).max() + self.u / 2
        return float(widest + (1 + math.log(2 / min(self.filling, 2 - self.filling))) / self.beta)

    def _matrix_of(self, bonds: Sequence[Bond]) -> np.ndarray:
        matrix = np.zeros((self.sites, self.sites))
        lower, higher = np.transpose(bonds)
        matrix[lower, higher] = 1
        return matrix + matrix.T

    def _adds_tp(self) -> bool:
        """Return whether our `hopping` must add `tp`. It must not if that is a subclass's own, which adds it itself."""
        if _LEAVES_OUT_TP in vars(self) or not isinstance(self.tp, Real) or self.tp == 0:
            return False
        if not (self._redefines("tp") and self._redefines("hopping")):
            return True
        return np.array_equal(self._hopping_without_ours(self.tp), self._hopping_without_ours(0.0))

    def _hopping_without_ours(self, tp: float) -> ArrayLike:
        probe = copy.copy(self)
        vars(probe).update({"tp": tp, _LEAVES_OUT_TP: True})
        return probe.hopping()

    def _redefines(self, name: str) -> bool:
        """Return whether a subclass has a member of this name, or a base of it beside ours has."""
        others = (cls for cls in type(self).__mro__ if cls not in Hubbard.__mro__)
        return any(name in vars(cls) or name in inspect.get_annotations(cls) for cls in others)

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        return self.jet_from(z.real, self.slice_solver.expand(self.states_of(z.real)), observables)

    def _as_users_see_it(self, z: Tensor) -> Tensor:
        return z.acos() + 0j

    def _computed_parameters(self) -> Spec:
        return {kinds.GRAPH_SITES: self.sites}

    def states_of(self, field: Tensor) -> np.ndarray:
        """Return the states 0 and 1 of (batch, field) values s."""
        variables = self.field_variables
        return variables.as_bytes(variables.from_values(field))

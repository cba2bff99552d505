"""The contour of binary links. It is a change of auxiliary field, and not in the paper."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy.special import i0e
from torch import Tensor

from signsub.determinants.two_valued import Sweep
from signsub.errors import ConfigError
from signsub.jet import ActionJet, Order
from signsub.models.base import SOURCES, Model
from signsub.observable import Observable
from signsub.weights.binary_features import FEATURES, fill_features, kicked, oversampling
from signsub.weights.binary_links import binary_links
from signsub.weights.binary_observables import check_linear, value_of
from signsub.weights.two_valued import TwoValued, states_of


class Binary(TwoValued):
    """Z = ⟨det K⟩ over `BinaryLinks`, times the angles' own norm. It holds if det K is linear in each link.

    S is −log of that weight.
    """

    def __init__(
        self, model: Model, p_time: float | None = None, p_space: float | None = None, tilt: float | None = None
    ) -> None:
        super().__init__(model)
        name, fermions = type(model).__name__, model.declared_by_blocks
        if fermions is None or fermions.closed_form_solver is None:
            raise ConfigError(
                f"binary replaces the links of a fermion determinant, so {name} must be a FermionModel that is "
                "declared by its blocks alone, with no action of its own"
            )
        if (degree := (rank := fermions.closed_form_solver.rank) * fermions.flavours) != 1:
            raise ConfigError(
                f"binary needs a weight that is linear in each link. With blocks of rank {rank} and flavours = "
                f"{fermions.flavours}, that of {name} has degree {degree}; use smile with gated"
            )
        self.fermions, self.links = fermions, binary_links(fermions, p_time, p_space, tilt)
        self.solver = fermions.closed_form_solver.two_valued(self.links.factors, float(fermions.mu))
        self.chances, self.log_norm = self.links.chances, model.size * math.log(i0e(fermions.stiffness))

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what can be measured without angles."""
        return *SOURCES, *self.model.own_observables

    def jet(self, angles: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S and the observables, and the features if any more is asked for."""
        return self._expand(states_of(angles), order, observables)[0]

    def sampled_jet(
        self, angles: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet one random flip away from each sample.

        The chain avoids the zeros of det K, where every fermionic observable has a pole, so its own samples would give
        errors with a long tail. The flipped ones do not avoid them, and their density follows from the minors.
        """
        states = kicked(states_of(angles), random)
        jet, minors = self._expand(states, order, observables)
        return replace(jet, oversampling=torch.from_numpy(oversampling(self.links, states, minors)))

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, link) states, in place."""
        return self.solver.sweeper(states)

    def at_zero_mu(self) -> "Binary":
        """Return the contour of the same model's vacuum, with the same chances."""
        return Binary(replace(self.fermions, mu=0.0), *self.links.chances[[0, -1]])

    def check_observable(self, observable: type[Observable]) -> None:
        """Refuse an observable whose mean is not the same on these links."""
        check_linear(observable, self.model, self.fermions)

    def _expand(self, states: np.ndarray, order: Order, observables: Sequence[str]) -> tuple[ActionJet, np.ndarray]:
        log, slopes, minors = self.solver.expand(states, order > Order.VALUE)
        values = {name: self._value(name, states, slopes) for name in observables}
        fields = torch.from_numpy(np.where(states, self.links.fields[:, 1], self.links.fields[:, 0]))
        jet = ActionJet(fields, torch.from_numpy(-log - self.log_norm), observables=values)
        if order == Order.VALUE:
            return jet, minors
        features, signs = np.empty((*states.shape, FEATURES), minors.dtype), np.exp(1j * log.imag)
        fill_features(self.links, states, signs.real.copy() if self.solver.is_real else signs, slopes, minors, features)
        return replace(jet, features=torch.from_numpy(features.view(float)).unflatten(2, (FEATURES, -1))), minors

    def _value(self, name: str, states: np.ndarray, slopes: np.ndarray) -> Tensor:
        if name in SOURCES:
            return torch.from_numpy(slopes[:, list(SOURCES).index(name)] / complex(self.model.volume))
        factors = torch.from_numpy(self.links.factors[np.arange(self.model.size), states])
        return value_of(type(self.model.own_observables[name]), self.model, self.fermions, factors).detach()

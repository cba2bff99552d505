"""Fermions on binary links. This is a change of auxiliary field, and not in the paper."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import torch
from scipy.special import i0e
from torch import Tensor

from signsub.blocks import WALKERS
from signsub.determinants.two_valued import Sweep
from signsub.jet import ActionJet, Order
from signsub.kinds import weights as kinds
from signsub.models.base import SOURCES, owners_of, with_changes
from signsub.models.fermions import FermionModel
from signsub.observable import Observable
from signsub.sampling.flips import Flips
from signsub.variables import TwoValues
from signsub.weights.base import Weight
from signsub.weights.binary_features import FEATURES, fill_features, kicked, oversampling
from signsub.weights.binary_links import best_chance, best_tilt, binary_links
from signsub.weights.binary_observables import check_linear, numbers_on_links
from signsub.weights.reference import Reference

PILOT_SWEEPS = 20


class Binary(Weight):
    """Z = ⟨det K⟩ over `BinaryLinks`, times the angles' own norm. It holds if det K is linear in each link.

    S is −log of that weight, and a jet's z is each link's ξ. A parameter that is not given gets the best value that we
    know.
    """

    kind = kinds.BinaryLinks
    variables: TwoValues

    def __init__(
        self, model: Any, p_time: float | None = None, p_space: float | None = None, tilt: float | None = None
    ) -> None:
        self.fermions: FermionModel = model.declared_by_blocks
        mean = float(self.fermions.link_moments(1)[1])
        is_temporal = np.arange(model.size) < model.volume
        chances = np.where(is_temporal, p_time or best_chance(mean), p_space or best_chance(mean))
        tilts = np.where(is_temporal, tilt or best_tilt(model.mu), 1.0)
        self.links = binary_links(mean, chances, tilts)
        self.solver = self.fermions.closed_form_solver.two_valued(self.links.factors, float(model.mu))
        self.log_norm = model.size * math.log(i0e(self.fermions.stiffness))
        super().__init__(model, TwoValues(model.field_lattice, self.links.fields, chances))

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what can be measured without angles."""
        return *SOURCES, *self.model.own_observables

    @cached_property
    def reference(self) -> Reference:
        """Return independent links that are in state 1 about as often as these."""
        return _IndependentLinks(self)

    def jet(self, configurations: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S and the observables, and the features if any more is asked for."""
        jet, _ = self._expand(TwoValues.as_bytes(configurations), order, observables)
        return jet

    def sampled_jet(
        self, configurations: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet one random flip away from each sample.

        The chain avoids the zeros of det K, where every fermionic observable has a pole, so its own samples would give
        errors with a long tail. The flipped ones do not avoid them, and their density follows from the minors.
        """
        states = kicked(TwoValues.as_bytes(configurations), random)
        jet, minors = self._expand(states, order, observables)
        return replace(jet, oversampling=torch.from_numpy(oversampling(self.links, states, minors)))

    def sampler(self) -> Flips:
        """Return the sweep of flips."""
        return Flips(self)

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, link) states, in place."""
        return self.solver.sweeper(states)

    def jump(self, states: np.ndarray, random: np.random.Generator) -> None:
        """Make no move but the flips."""

    def at_zero_mu(self) -> "Binary":
        """Return the weight of the same model's vacuum, with the same chances."""
        chances = self.links.chances
        return Binary(with_changes(self.fermions, mu=0.0), p_time=chances[0], p_space=chances[-1])

    def check_observable(self, observable: Observable) -> None:
        """Refuse an observable whose mean is not the same on these links."""
        check_linear(observable, self.model, self.fermions)

    def _expand(self, states: np.ndarray, order: Order, observables: Sequence[str]) -> tuple[ActionJet, np.ndarray]:
        """Return the jet, and each link's minors."""
        log_det, slopes, minors = self.solver.expand(states, order > Order.VALUE)
        values = self._observables(observables, states, slopes)
        fields = self.variables.values(torch.from_numpy(states))
        jet = ActionJet(fields, torch.from_numpy(-log_det - self.log_norm), observables=values)
        if order == Order.VALUE:
            return jet, minors

        signs = np.exp(1j * log_det.imag)
        if self.solver.is_real:
            signs = signs.real.copy()
        features = np.empty((*states.shape, FEATURES), minors.dtype)
        fill_features(self.links, states, signs, slopes, minors, features)
        in_parts = torch.from_numpy(features.view(float)).unflatten(2, (FEATURES, -1))  # real, and any imaginary
        return replace(jet, features=in_parts), minors

    def _observables(self, names: Sequence[str], states: np.ndarray, slopes: np.ndarray) -> dict[str, Tensor]:
        values = dict(zip(SOURCES, torch.from_numpy(slopes / complex(self.model.volume)).unbind(1), strict=True))
        for observable in owners_of(self.model, names):
            factors = torch.from_numpy(self.links.factors[np.arange(self.model.size), states])
            values |= numbers_on_links(observable, self.model, self.fermions, factors)
        return {name: values[name].detach() for name in names}


class _IndependentLinks(Reference):
    """The fermions make state 1 more common than its chance, so q takes its share from a short chain of fixed seed."""

    def __init__(self, weight: Binary) -> None:
        super().__init__(weight.jet)
        model = weight.model
        sampler = weight.sampler()
        random = np.random.default_rng(0)
        walk = sampler.walk(sampler.start(WALKERS, random), random)
        pilot = torch.cat(list(islice(walk, PILOT_SWEEPS // 2, PILOT_SWEEPS)))
        share_by_axis = pilot.unflatten(1, (model.components, -1)).mean((0, 2))
        chances = torch.from_numpy(weight.links.chances)
        self.shares = torch.lerp(share_by_axis.repeat_interleave(model.volume), chances, 0.01)  # never 0 or 1
        # The weight's sum has the chances as its measure, so q is a density relative to them.
        self.log_in_state_0 = ((1 - self.shares) / (1 - chances)).log()
        self.log_in_state_1 = (self.shares / chances).log()

    def draw(self, count: int, random: np.random.Generator) -> Tensor:
        return (torch.from_numpy(random.random((count, len(self.shares)))) < self.shares).double()

    def log_density(self, values: Tensor) -> Tensor:
        return torch.where(values > 0, self.log_in_state_1, self.log_in_state_0).sum(1)

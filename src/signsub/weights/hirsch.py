"""The Hubbard model's own field."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.slice_ends import BY_MU, VALUE
from signsub.determinants.slice_solver import SliceExpansion, SliceSolver
from signsub.determinants.two_valued import Sweep
from signsub.jet import ActionJet, Order
from signsub.kinds import weights as kinds
from signsub.models.base import with_changes
from signsub.models.hubbard import Hubbard
from signsub.sampling.flips import Flips
from signsub.variables import TwoValues
from signsub.weights.base import Weight
from signsub.weights.hirsch_sweeps import MeasuringFlips

BY_COUPLING = BY_MU + 1
QUANTITIES = {Order.VALUE: VALUE + 1, Order.TERMS: BY_MU + 1, Order.GRADIENT: BY_COUPLING + 1}
# The tries of a `jump` grow steeply with βu. Single flips still turn a moment round at 20, and hardly ever at 40.
ONE_TRY_AT = 54.0
MOST_TRIES = 4


class Hirsch(Weight):
    """W = e^{−S} of the field s = ±1, which is a jet's z.

    A jet's features are the `ends` of a `SliceExpansion`: each determinant at both values of each field. The order
    of the gradient adds their slopes in log λ, from a second pass with a slightly larger λ.
    """

    kind = kinds.HirschField
    model: Hubbard
    variables: TwoValues

    def __init__(self, model: Hubbard) -> None:
        super().__init__(model, model.field_variables)
        self.solver = model.slice_solver
        self.nudge = 0.5 / model.size  # of λ; log W grows with λ in each field

    def jet(self, configurations: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S, the observables and the features."""
        states = TwoValues.as_bytes(configurations)
        expansion = self.solver.expand(states, QUANTITIES[order])
        if order == Order.GRADIENT:
            self._fill_coupling_slopes(states, expansion)
        jet = self.model.jet_from(self.variables.values(configurations), expansion, observables)
        self.model.add_own_observables(jet, observables, with_gradients=False)
        return replace(jet, features=torch.from_numpy(expansion.ends))

    def sampled_jet(
        self, configurations: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet one random flip away from each sample, where the observables' poles at W = 0 cancel."""
        states = TwoValues.as_bytes(configurations)
        chosen = random.integers(self.model.size, size=len(states))
        states[np.arange(len(states)), chosen] ^= 1
        jet = self.jet(torch.from_numpy(states), order, observables)

        # A sample arrives from each of its flips as often as the chain goes there, so sum |W| over those.
        determinants = jet.features.numpy()[:, VALUE]  # (sample, end, spin, field)
        up = determinants[:, :, 0]
        down = determinants[:, ::-1, 1]  # a field that favours one spin opposes the other
        both_values = np.abs(up * down).sum((1, 2))  # over |W|, so the present value adds 1 for each field
        return replace(jet, oversampling=torch.from_numpy(both_values / self.model.size - 1))

    def sampler(self) -> Flips:
        """Return the sweep of flips."""
        return Flips(self)

    def measuring_sampler(self, with_terms: bool = False) -> MeasuringFlips:
        """Return forward sweeps, with the observables and perhaps the terms of `linear`."""
        return MeasuringFlips(self, self.model, with_terms)

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, field) states, in place."""
        return self.solver.sweeper(states)

    def jump(self, states: np.ndarray, random: np.random.Generator) -> None:
        """Try to flip one site's field on every slice at once. Without that, a cold chain would keep its total spin."""
        mean_tries = min((self.model.beta * self.model.u / ONE_TRY_AT) ** 4, MOST_TRIES)
        tries = random.poisson(mean_tries)
        if not tries:
            return
        site_of_field = np.arange(self.model.size) % self.model.sites
        current = self.solver.log_moduli(states)
        for sites in random.integers(self.model.sites, size=(tries, len(states), 1)):
            proposal = states ^ (site_of_field == sites)
            proposed = self.solver.log_moduli(proposal)
            accepted = current - proposed < random.exponential(size=len(states))
            states[accepted] = proposal[accepted]
            current[accepted] = proposed[accepted]

    def at_zero_mu(self) -> "Hirsch":
        """Return the field of the same model at μ = 0."""
        return Hirsch(with_changes(self.model, mu=0.0))

    @cached_property
    def _nudged_solver(self) -> SliceSolver:
        return self.model.solver_at(1 + self.nudge)

    def _fill_coupling_slopes(self, states: np.ndarray, expansion: SliceExpansion) -> None:
        nudged = self._nudged_solver.expand(states, observables=False)
        growth = np.exp(nudged.logs.real - expansion.logs.real)[:, None, :, None]  # each has its own |det| as unit
        expansion.ends[:, BY_COUPLING] = (growth * nudged.ends[:, VALUE] - expansion.ends[:, VALUE]) / self.nudge

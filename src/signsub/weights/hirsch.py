"""The Hubbard model's own field, undeformed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.slice_measures import BY_MU, VALUE
from signsub.determinants.two_valued import Sweep
from signsub.jet import ActionJet, Order
from signsub.models.hubbard import Hubbard
from signsub.weights.two_valued import TwoValued, states_of

BY_COUPLING = BY_MU + 1
QUANTITIES = {Order.VALUE: VALUE + 1, Order.TERMS: BY_MU + 1, Order.GRADIENT: BY_COUPLING + 1}
# The tries of a `jump` grow steeply with βu. Single flips still turn a moment round at 20, and hardly ever at 40.
ONE_TRY_AT, MOST_TRIES = 54.0, 4


class Hirsch(TwoValued):
    """A jet's features are the `ends` of a `SliceExpansion`. The gradient's order adds their slopes in log λ."""

    model: Hubbard

    def __init__(self, model: Hubbard) -> None:
        super().__init__(model)
        self.chances, self.nudge = np.full(model.size, 0.5), 0.5 / model.size  # log W grows with λ in each field
        self.solver, self.nudged = model.slice_solver, model.solver_at(1 + self.nudge)

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, field) states, in place."""
        return self.solver.sweeper(states)

    def jump(self, states: np.ndarray, random: np.random.Generator) -> None:
        """Try to flip one site's field on every slice at once. Without that, a cold chain would keep its total spin."""
        tries = random.poisson(min((self.model.beta * self.model.u / ONE_TRY_AT) ** 4, MOST_TRIES))
        if not tries:
            return
        sites, logs = np.arange(self.model.size) % self.model.sites, self.solver.log_moduli(states)
        for chosen in random.integers(self.model.sites, size=(tries, len(states), 1)):
            proposed = self.solver.log_moduli(moved := states ^ (sites == chosen))
            accepted = logs - proposed < random.exponential(size=len(states))
            states[accepted], logs[accepted] = moved[accepted], proposed[accepted]

    def at_zero_mu(self) -> "Hirsch":
        """Return the field of the same model at μ = 0."""
        return Hirsch(replace(self.model, mu=0.0))

    def jet(self, angles: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S, the observables and the features."""
        states, own = states_of(angles), self.model.own_observables
        found, fields = self.solver.expand(states, QUANTITIES[order]), torch.from_numpy(2.0 * states - 1)
        if order == Order.GRADIENT:
            nudged = self.nudged.expand(states, observables=False)
            growth = np.exp(nudged.logs.real - found.logs.real)[:, None, :, None]
            found.ends[:, BY_COUPLING] = (growth * nudged.ends[:, VALUE] - found.ends[:, VALUE]) / self.nudge
        jet = self.model.jet_from(fields, found, [name for name in observables if name not in own])
        for name in filter(own.__contains__, observables):
            jet.observables[name] = own[name].value(fields.acos().view(-1, *self.model.shape) + 0j).detach()
        return replace(jet, features=torch.from_numpy(found.ends))

    def sampled_jet(
        self, angles: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet one random flip away from each sample, where the observables' poles at W = 0 cancel."""
        states = states_of(angles)
        states[np.arange(len(states)), random.integers(self.model.size, size=len(states))] ^= 1
        jet = self.jet(torch.from_numpy(states), order, observables)
        values = jet.features.numpy()[:, VALUE]
        weights = np.abs(values[:, :, 0] * values[:, ::-1, 1])  # at each field's two values, of which one is 1
        return replace(jet, oversampling=torch.from_numpy(weights.sum((1, 2)) / self.model.size - 1))

"""What every weight is."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet, Order
from signsub.kinds.weights import WeightKind
from signsub.models.base import Model
from signsub.observable import Observable
from signsub.sampling.metropolis import Corrected, LogWeight, Metropolis
from signsub.sampling.stream import Sampler
from signsub.variables import Variables
from signsub.weights.reference import Reference

CHUNK_VARIABLES = 2**14
LEAST_CHUNK = 32  # samples


class Weight:
    """e^{−S_eff} as a function of some variables, whose integral or sum is the model's Z.

    It is all that samplers, subtractions and measurements know of a model and its contour.
    """

    kind: ClassVar[type[WeightKind]] = WeightKind

    def __init__(self, model: Model, variables: Variables) -> None:
        self.model = model
        self.variables = variables

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what can be measured here."""
        return self.model.observables

    @property
    def reference(self) -> Reference | None:
        """Return a normalised density that is close enough to |e^{−S_eff}| to measure Z_Q with, if there is one."""
        return None

    @property
    def samples_at_once(self) -> int:
        """Return how many samples to measure in one batch."""
        return max(CHUNK_VARIABLES // self.variables.size, LEAST_CHUNK)

    def jet(self, configurations: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S_eff and the observables, with as much of their derivatives and features as `order` asks for."""
        raise NotImplementedError

    def sampled_jet(
        self, configurations: Tensor, random: np.random.Generator, order: Order, observables: Sequence[str]
    ) -> ActionJet:
        """Return the jet that samples of |e^{−S_eff}| stand for. Averages take its `reweighting`."""
        return self.jet(configurations, order, observables)

    @torch.no_grad()
    def log_modulus(self, configurations: Tensor) -> Tensor:
        """Return log |e^{−S_eff}|."""
        return -self.jet(configurations).value.real

    def sampler(self) -> Sampler:
        """Return the fastest reversible sampler of |e^{−S_eff}|."""
        raise NotImplementedError

    def measuring_sampler(self, with_terms: bool = False) -> Sampler:
        """Return a sampler that measures during its sweeps, if the weight's kind says so. It need not be reversible."""
        return self.sampler()

    def sampler_times(
        self, log_factor: LogWeight, log_product: LogWeight, fills_empty_regions: bool
    ) -> Metropolis | Corrected:
        """Return a sampler of |e^{−S_eff}| times a factor, given the logs of that factor and of the product."""
        return Corrected(self.sampler(), log_factor)

    def cavity_terms(self, **options: Any) -> Any:
        """Return the weight's `CavityTerms`. They are named, not imported, so that no ensemble depends on them."""
        assert self.kind.cavity_terms is not None
        return resolve_name(self.kind.cavity_terms)(self, **options)

    def linear_terms(self) -> Any:
        """Return the weight's cheapest `Terms`: its cavity terms, or else those of some vector fields."""
        return resolve_name(self.kind.cavity_terms or self.kind.field_terms)(self)

    def mirror(self, configurations: Tensor, random: np.random.Generator) -> Tensor:
        """Return a random image of samples under those symmetries of |e^{−S_eff}| that a network can learn from."""
        return configurations

    def check_observable(self, observable: Observable) -> None:
        """Refuse a user's observable that cannot be measured here."""

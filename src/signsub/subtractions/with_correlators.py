"""`linear` or `gated` on real fields, with a subtraction of its own for each correlator. Not in the paper."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from torch import nn

from signsub.jet import ActionJet
from signsub.kinds.subtractions import CORRELATORS_TRAINER
from signsub.models.base import responding_correlators
from signsub.models.own_observables import elements_of
from signsub.responses.estimator import Estimator
from signsub.responses.families import Network
from signsub.subtractions.base import Subtracted, Subtraction


class WithCorrelators(Subtraction):
    """The `inner` subtraction gives w and the other numerators. If it has layers, so has each correlator's."""

    own_trainer = CORRELATORS_TRAINER

    def __init__(self, inner: Subtraction, width: int | None = None, head: int | None = None, **_: Any) -> None:
        super().__init__(inner.bare)
        self.inner = inner
        self.order = inner.order
        self.sized_by_lattice = ("estimators.", *(f"inner.{name}" for name in inner.sized_by_lattice))
        correlators = responding_correlators(self.model)
        estimators = []
        for correlator in correlators:
            network = Network(self.model.field_lattice, width, head) if width and head else None
            estimators.append(Estimator(self.model, correlator, network))
        self.estimators = cast(Sequence[Estimator], nn.ModuleList(estimators))
        self.elements = {name for name, owner in self.model.own_observables.items() if owner in correlators}

    def differentiates(self, name: str) -> bool:
        """A correlator needs no gradient from the jet."""
        return name not in self.elements and self.inner.differentiates(name)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        others = {name: values for name, values in jet.observables.items() if name not in self.elements}
        weight, numerators = self.inner.evaluate(replace(jet, observables=others))
        if len(others) < len(jet.observables):
            for estimator in self.estimators:
                numerators |= elements_of(estimator(jet.z, weight - 1))
        return Subtracted(weight, numerators)

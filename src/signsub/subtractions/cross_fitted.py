"""The subtractions of the folds of a user's ensemble."""

from collections.abc import Sequence
from typing import cast

import torch
from torch import nn

from signsub.jet import ActionJet
from signsub.subtractions.base import Subtracted, Subtraction


class CrossFitted(Subtraction):
    """Each of the `folds` measures the samples that it never saw. On new samples their mean serves, as all do."""

    def __init__(self, folds: Sequence[Subtraction]) -> None:
        super().__init__(folds[0].bare)
        self.folds = cast(Sequence[Subtraction], nn.ModuleList(folds))
        self.order = folds[0].order

    def differentiates(self, name: str) -> bool:
        """Return what each fold's does."""
        return self.folds[0].differentiates(name)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return the means of w and of the numerators."""
        weights, numerators = zip(*(fold.evaluate(jet) for fold in self.folds), strict=True)
        means = {name: torch.stack([each[name] for each in numerators]).mean(0) for name in jet.observables}
        return Subtracted(torch.stack(weights).mean(0), means)

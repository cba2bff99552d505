"""Fermions that are declared by their blocks, with an angle on each link."""

from typing import ClassVar, cast

import torch

from signsub.contours.local import LocalContour
from signsub.kinds import weights as kinds
from signsub.models.fermions import FermionModel
from signsub.sampling.link_updates import LinkUpdates, TwoAngleUpdates
from signsub.sampling.proposals import GRID
from signsub.sampling.stream import Sampler
from signsub.weights.on_contour import OnContour


class FermionLinks(OnContour):
    """On a local contour, each link has a weight of its own beside det K, so the compiled link updates serve."""

    kind: ClassVar[type[kinds.WeightKind]] = kinds.FermionLinks
    updates: ClassVar[type[LinkUpdates]] = LinkUpdates
    model: FermionModel

    @torch.no_grad()
    def _own_sampler(self) -> Sampler:
        if not self.is_local:
            return super()._own_sampler()
        coefficients = cast(LocalContour, self.contour).cosine_coefficients().detach().numpy().copy()
        in_time, in_space = self.own_log_weights(torch.from_numpy(GRID))
        own_weights = [in_time.numpy()] + [in_space.numpy()] * (self.model.components - 1)
        return self.updates(self.model, coefficients, own_weights)


class TwoAngleLinks(FermionLinks):
    """The same with two angles a link."""

    kind = kinds.TwoAngleLinks
    updates = TwoAngleUpdates

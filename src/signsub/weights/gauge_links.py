"""Fermions that are declared by their blocks, on links that have an action of their own."""

from signsub.contours.local import LocalContour
from signsub.kinds import weights as kinds
from signsub.models.fermions import FermionModel
from signsub.sampling.stream import Sampler
from signsub.weights.gauge_updates import GaugeUpdates, colours_with_harmonics
from signsub.weights.on_contour import OnContour


class GaugeLinks(OnContour):
    """On a local contour the compiled link updates serve, for one colour of the link action at a time."""

    kind = kinds.GaugeLinks
    model: FermionModel

    def _own_sampler(self) -> Sampler:
        colours = colours_with_harmonics(self.model)
        if colours and isinstance(self.contour, LocalContour):
            return GaugeUpdates(self.model, self.contour, colours)
        return super()._own_sampler()

"""Any action of real fields."""

from signsub.kinds import weights as kinds
from signsub.weights.on_contour import OnContour


class RealFields(OnContour):
    """Its subtractions take smeared terms, which its kind names."""

    kind = kinds.RealFields

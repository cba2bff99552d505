"""The contour on which the determinant has no zeros."""

from signsub.contours.local import CosineSeries
from signsub.errors import ConfigError
from signsub.models.base import Model


class Shift(CosineSeries):
    """z₀ = A₀ + iμ, which moves μ out of the Dirac matrix and into the bosonic action."""

    def __init__(self, model: Model) -> None:
        mu = getattr(model, "mu", None)
        if mu is None:
            raise ConfigError(f"The shift contour moves links by iμ, but {type(model).__name__} has no field `mu`.")
        super().__init__(model, [mu])

"""What an exact solution returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exact:
    """log Z (measure dA/2π a link), with its derivatives in μ and in the mass per site; NaN where there is none.

    A model with a complex Z gives complex numbers.
    """

    log_z: complex
    density: complex
    condensate: complex

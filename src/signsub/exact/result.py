"""What an exact solution returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exact:
    """log Z, with its derivatives in μ and in the mass per site; NaN where there is none.

    The measure is dA/2π for an angle, and dφ for a real number. A model with a complex Z gives complex numbers.
    """

    log_z: complex
    density: complex
    condensate: complex

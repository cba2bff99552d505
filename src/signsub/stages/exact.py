"""The exact values that an analysis is held against."""

from signsub.errors import NoExactSolutionError
from signsub.exact.result import Exact
from signsub.exact.spectrum import gaps
from signsub.models.base import Model


def solve(model: Model) -> Exact | None:
    """Return the model's exact values, or None if they are out of reach."""
    try:
        return model.exact()
    except NoExactSolutionError:
        return None


def solve_masses(nx: int, mass: float, g2: float) -> dict[str, float]:
    """Return the columns of the Thirring model's exact masses, or none if they are out of reach."""
    try:
        return dict(zip(("fermion_mass_exact", "boson_mass_exact"), map(float, gaps(nx, mass, g2)), strict=True))
    except NoExactSolutionError:
        return {}

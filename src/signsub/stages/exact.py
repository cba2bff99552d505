"""The exact values that an analysis is held against."""

from pkgutil import resolve_name

from signsub.errors import NoExactSolutionError
from signsub.exact.result import Exact
from signsub.models.base import Model


def solve(model: Model) -> Exact | None:
    """Return the model's exact values, or None if they are out of reach."""
    try:
        return model.exact()
    except NoExactSolutionError:
        return None


def solve_extra(solution: str, model: Model) -> dict[str, float]:
    """Return the exact columns of an entry of `measure` from its `solution`, or none if they are out of reach."""
    try:
        return resolve_name(solution)(model)
    except NoExactSolutionError:
        return {}

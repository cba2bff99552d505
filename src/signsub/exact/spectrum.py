"""The fermion and boson masses of the Thirring model, from the top of its transfer matrix's spectrum."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from signsub.errors import NoExactSolutionError
from signsub.exact.fock import Sector
from signsub.exact.transfer import Slice
from signsub.options.requirements import require_couplings, require_even

MAX_GAP_NX = 10
# Past this gap the excited level drowns in the rounding of the vacuum.
MAX_BOSON_GAP = 20.0


@lru_cache(maxsize=32)
def gaps(nx: int, mass: float, g2: float) -> tuple[float, float]:
    """Return the energies above the vacuum, per time slice, of the lowest charge-1 and neutral levels."""
    require_even("nx", nx)
    require_couplings(mass, g2)
    if nx > MAX_GAP_NX:
        raise NoExactSolutionError(f"the exact gaps need nx ≤ {MAX_GAP_NX}, but nx is {nx}")
    if 2 * math.asinh(mass) > MAX_BOSON_GAP:
        raise NoExactSolutionError(f"the boson gap at mass {mass} is too large to resolve in double precision")
    # A fresh random start for each level overlaps every symmetry class, and finds a degenerate vacuum's twin.
    random = np.random.default_rng(0)
    neutral = Sector((nx,), 0)
    charged = Sector((nx,), 1)
    neutral_step = Slice(neutral, mass, g2)
    charged_step = Slice(charged, mass, g2)
    vacuum, state = _top_level(neutral_step.two_steps, random.normal(size=neutral.size))
    boson, _ = _top_level(_without(state, neutral_step.two_steps), random.normal(size=neutral.size))
    fermion, _ = _top_level(charged_step.two_steps, random.normal(size=charged.size))
    return vacuum - fermion + neutral_step.log_scale - charged_step.log_scale, max(vacuum - boson, 0.0)


def solve_masses(model: Any) -> dict[str, float]:
    """Return the two gaps at a model's parameters, by their columns."""
    fermion, boson = gaps(model.nx, model.mass, model.g2)
    return {"fermion_mass_exact": float(fermion), "boson_mass_exact": float(boson)}


Operator = Callable[[np.ndarray], np.ndarray]


def _top_level(two_steps: Operator, start: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the log of the largest weight per time slice, and its state."""
    operator = LinearOperator((len(start), len(start)), matvec=two_steps, dtype=float)
    values, vectors = eigsh(operator, k=1, which="LA", v0=start, tol=1e-10)
    return math.log(values[0]) / 2, vectors[:, 0]


def _without(state: np.ndarray, operator: Operator) -> Operator:
    """Restrict an operator to the complement of one of its eigenvectors."""

    def project(vector: np.ndarray) -> np.ndarray:
        return vector - state * (state @ vector)

    return lambda vector: project(operator(project(vector)))

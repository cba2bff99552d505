"""The exact correlators of φ⁴ theory and the Bose gas, between the field's means over two time slices."""

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import logsumexp

from signsub.errors import NoExactSolutionError
from signsub.exact.scalar_slices import BoseSlice, Grid, Phi4Slice, Sector
from signsub.exact.scalars import GRIDS, TOLERANCE, Charges, free_eigenvalues

Step = tuple[Sector, Sector]
"""The sector before the field acts, and the one after."""


@np.errstate(all="ignore")  # an overflow ends in no solution
def solve_correlator(model: Any) -> np.ndarray | None:
    """Return C(t) of a model that has an exact solution, on the first grid that agrees with the one before it."""
    if model.coupling == 0:
        at_rest = free_eigenvalues(model).reshape(model.nt, -1)[:, 0]
        return np.fft.ifft(1 / at_rest, norm="forward").real / model.volume

    on_grid = _of_bose if model.components == 2 else _of_phi4
    with suppress(NoExactSolutionError):
        for coarse, fine in pairwise(on_grid(model, grid) for grid in GRIDS):
            if np.allclose(coarse, fine, TOLERANCE, TOLERANCE * abs(fine).max()):
                return fine
    return None


def _of_phi4(model: Any, grid: Grid) -> np.ndarray:
    """The mean field changes the parity of the constant mode, and leaves that of any other."""
    sites = model.volume // model.nt
    time_slice = Phi4Slice(sites, model.nt, model.m2, model.coupling, grid)
    sectors = list(time_slice.sectors())
    even = sectors[: len(sectors) // 2]
    odd = sectors[len(sectors) // 2 :]
    steps = zip(even + odd, odd + even, strict=True)
    return _between(sectors, steps, time_slice.modes[:, 0] / math.sqrt(sites), model.nt)


def _of_bose(model: Any, grid: Grid) -> np.ndarray:
    """The field changes the charge by one."""
    time_slice = BoseSlice(model.nt, model.m2, model.coupling, model.mu, grid)
    charges = Charges(model).traces(time_slice)
    sectors = []
    for charge in range(min(charges) - 1, max(charges) + 2):
        sector = time_slice.sector(charge)
        sectors.append(sector._replace(logs=sector.logs + charge * model.mu))
    return _between(sectors, pairwise(sectors), time_slice.radii / math.sqrt(2), model.nt)


def _between(sectors: list[Sector], steps: Iterable[Step], field: np.ndarray, nt: int) -> np.ndarray:
    """Return tr(T^{nt − t} A T^t A)/Z, where A has the values `field` on the grid."""
    log_z = logsumexp([nt * sector.logs for sector in sectors])
    t = np.arange(nt)[:, None]
    correlator = np.zeros(nt)
    for before, after in steps:
        squares = (after.states.T @ (field[:, None] * before.states)) ** 2
        between = np.exp(t * (after.logs - log_z / nt))
        outside = np.exp((nt - t) * (before.logs - log_z / nt))
        correlator += (between @ squares * outside).sum(1)
    return correlator

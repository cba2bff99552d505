"""Exact values of φ⁴ theory and the Bose gas: free fields on any lattice, and else Z = tr T^nt on a narrow one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from signsub.errors import NoExactSolutionError
from signsub.exact.result import Exact
from signsub.exact.scalar_slices import BoseSlice, Grid, Phi4Slice, Sector

GRIDS = (Grid(30, 1.1), Grid(40, 0.9), Grid(55, 0.7), Grid(80, 0.5))  # each is wider and finer than the last
TOLERANCE = 1e-9  # to which two grids must agree
NEGLIGIBLE = 40  # the log of the factor by which a sector of charge lies below the largest
MOST_ENTRIES = 4_000_000  # of all the blocks of one Bose gas, which bounds the time
LEAST_ENTRIES = 4000  # that a block counts for


@dataclass(frozen=True)
class ExactScalar(Exact):
    """There is no condensate, and φ⁴ theory has no density."""

    phi_squared: float


class _Trace(NamedTuple):
    """The log of a sector's part of Z, and ⟨φ²⟩ within it."""

    log: float
    phi_squared: float


class Charges:
    """The sectors of one Bose gas that matter. It counts its work over all grids, and gives up if that is too much."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.entries = 0

    def traces(self, time_slice: BoseSlice) -> dict[int, _Trace]:
        """Return each charge's part of Z, outwards from the likeliest until it is negligible."""
        traces: dict[int, _Trace] = {}
        largest = -math.inf
        for first, step in ((time_slice.likely_charge, 1), (time_slice.likely_charge - 1, -1)):
            for charge in count(first, step):
                self.entries += max(len(time_slice.radii) ** 2, LEAST_ENTRIES)
                if self.entries > MOST_ENTRIES:
                    raise NoExactSolutionError("too many charges matter for a transfer matrix")
                trace = _trace(time_slice.sector(charge), self.model.nt)
                traces[charge] = trace._replace(log=trace.log + charge * self.model.mu * self.model.nt)
                largest = max(largest, traces[charge].log)
                if traces[charge].log < largest - NEGLIGIBLE:
                    break
        return traces


def free_eigenvalues(model: Any) -> np.ndarray:
    """Return K(k) = m2 + Σ_ν (2 − 2 cos k_ν) for each mode, at k₀ + iμ."""
    return model.m2 + (4 * np.sin(_momenta(model) / 2) ** 2).sum(1)


def solve_free(model: Any) -> ExactScalar:
    """Return the Gaussian integral."""
    eigenvalues = free_eigenvalues(model)
    log_z = model.components / 2 * np.log(2 * math.pi / eigenvalues).real.sum()
    density = -(2j * np.sin(_momenta(model)[:, 0]) / eigenvalues).real.mean() if model.components == 2 else math.nan
    return ExactScalar(float(log_z), float(density), math.nan, float((1 / eigenvalues).real.mean()))


def solve_phi4(model: Any) -> ExactScalar:
    """Return the values on one or two sites of space."""
    sites = model.volume // model.nt

    def on_grid(grid: Grid) -> ExactScalar:
        sectors = Phi4Slice(sites, model.nt, model.m2, model.coupling, grid).sectors()
        logs, phi_squared = np.transpose([_trace(sector, model.nt) for sector in sectors])
        return ExactScalar(float(logsumexp(logs)), math.nan, math.nan, float(softmax(logs) @ phi_squared))

    return _converged(on_grid)


def solve_bose(model: Any) -> ExactScalar:
    """Return the values in 0+1 dimensions, from Z = Σ_n e^{n μ nt} tr T_n^nt over the charges n."""
    charges = Charges(model)

    def on_grid(grid: Grid) -> ExactScalar:
        traces = charges.traces(BoseSlice(model.nt, model.m2, model.coupling, model.mu, grid))
        logs, phi_squared = np.transpose(list(traces.values()))
        chances = softmax(logs)
        density = float(chances @ list(traces))
        return ExactScalar(float(logsumexp(logs)), density, math.nan, float(chances @ phi_squared))

    return _converged(on_grid)


def _momenta(model: Any) -> np.ndarray:
    lattice = model.field_lattice
    momenta = 2 * math.pi * lattice.coordinates / lattice.extents + 0j
    momenta[:, 0] += 1j * model.mu if model.components == 2 else 0
    return momenta


def _trace(sector: Sector, nt: int) -> _Trace:
    logs = nt * sector.logs
    chances = np.exp(logs - logs.max())
    total = chances.sum()
    return _Trace(logs.max() + math.log(total), sector.phi_squared @ sector.states**2 @ chances / total)


@np.errstate(all="ignore")  # an overflow ends in a refusal
def _converged(on_grid: Callable[[Grid], ExactScalar]) -> ExactScalar:
    """Return the values on the first grid that agrees with the one before it."""
    before = on_grid(GRIDS[0])
    for grid in GRIDS[1:]:
        found = on_grid(grid)
        if (
            math.isclose(found.log_z.real, before.log_z.real, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
            and math.isclose(found.phi_squared, before.phi_squared, rel_tol=TOLERANCE)
            and np.isclose(found.density, before.density, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)
        ):
            return found
        before = found
    raise NoExactSolutionError("the transfer matrix does not converge at these parameters")

"""The determinants of electrons in Hirsch's field, behind one object. `slices` explains the method and its words."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from signsub.determinants.hopping_steps import hopping_step
from signsub.determinants.slice_carry import Carried, carried_for
from signsub.determinants.slice_ends import BY_MU
from signsub.determinants.slice_expansion import expand, fill_log_moduli
from signsub.determinants.slice_flips import patch_for
from signsub.determinants.slice_meter import GROUP_COUNT, Meter, Readings, Schedule
from signsub.determinants.slice_observables import CORRELATION_COUNT, TOTAL_COUNT, Operators, add_correlations
from signsub.determinants.slice_sweep import sweep
from signsub.determinants.slice_terms import TERM_COUNT
from signsub.determinants.slices import TOLERANCE, Room, Slices, each_rho, room_for
from signsub.errors import RoundingError
from signsub.vectors import aligned, aligned_zeros

GROWTH = 19.0  # the log of the factor by which rounding errors may grow before ρ is made afresh
MEASURING_TIME = 0.2  # between two measured slices; closer ones tell much the same
NOTHING = Schedule()
NO_SITES = np.empty((0, 0), np.int64)


class SliceExpansion(NamedTuple):
    """The two spins' determinants about a batch of states."""

    logs: np.ndarray  # (batch, spin)
    means: np.ndarray  # (batch, 3): n, n↑n↓ and the kinetic energy, per site; empty if not asked for
    ends: np.ndarray  # (batch, quantity, end, spin, field); see `slice_ends`


class SliceSolver:
    """Electrons that hop with this matrix, in a field s = 2 state − 1 that enters each slice as e^{λ s (n↑ − n↓)}.

    λ is the `coupling`. `singlets` are the amplitudes of the pair whose correlation is measured. States come as
    (batch, field).
    """

    def __init__(
        self, hopping: np.ndarray, singlets: np.ndarray, nt: int, time_step: float, coupling: float, mu: float
    ) -> None:
        size = len(hopping)
        self.shape = nt, size
        # μ stays out of D, so that the two values of an entry of D are each other's inverse.
        field_times_spin = np.array([[-1.0, 1.0], [1.0, -1.0]])
        self.slices = Slices(
            step=hopping_step(hopping, time_step, math.exp(time_step * mu)),
            step_back=hopping_step(hopping, -time_step, math.exp(-time_step * mu)),
            factors=np.exp(coupling * field_times_spin),
        )
        self.operators = Operators(
            hopping=aligned(hopping),
            half_step=hopping_step(hopping, time_step / 2),
            half_step_back=hopping_step(hopping, -time_step / 2),
            half_back_matrix=aligned(expm(-time_step / 2 * hopping)),
            singlets=aligned(singlets),
        )
        self.half_step_matrix = expm(time_step / 2 * hopping)
        self.interval = _interval(hopping, nt, time_step, coupling, mu)
        stride = max(round(MEASURING_TIME / time_step), 1)
        self.schedule = Schedule(totals=stride, correlations=2 * stride, has_terms=True)

    def expand(self, states: np.ndarray, quantities: int = 1, observables: bool = True) -> SliceExpansion:
        """Expand about the states.

        One quantity is the VALUE alone. Three or more are VALUE, SIZE and BY_MU, and room for the caller's own.
        """
        batch, fields = states.shape
        nt, size = self.shape
        logs = np.empty((batch, 2), complex)
        totals = np.zeros((batch, TOTAL_COUNT if observables else 0))
        ends = np.empty((batch, quantities, 2, 2, nt, size))
        rhos = aligned_zeros(nt, 2, size, size)

        def one_pass(room: Room, chosen: slice, drifts: np.ndarray) -> None:
            totals[chosen] = 0
            results = logs[chosen], totals[chosen], ends[chosen]
            expand(self.slices, self.operators, self._by_slice(states)[chosen], room, rhos, *results, drifts)

        self._stably(one_pass, batch, self._rooms())
        return SliceExpansion(logs, totals / fields, ends.reshape(batch, quantities, 2, 2, fields))

    def log_moduli(self, states: np.ndarray) -> np.ndarray:
        """Return log |W| alone, which takes a third of the time of `expand`."""
        logs = np.empty(len(states))
        fill_log_moduli(self.slices, self._by_slice(states), room_for(*self.shape, self.interval), logs)
        return logs

    def density_matrices(self, states: np.ndarray) -> np.ndarray:
        """Return ρ half a step of hopping after each D, as (batch, spin, slice, site, site)."""
        nt, size = self.shape
        found = np.empty((len(states), 2, nt, size, size))

        def read(sample: int, rhos: np.ndarray, room: Room) -> None:
            found[sample] = self.half_step_matrix @ rhos.swapaxes(0, 1) @ self.operators.half_back_matrix

        self._read_each_rho(states, read)
        return found

    def correlations(self, states: np.ndarray) -> np.ndarray:
        """Return the (batch, correlation, site, site) means over some of the slices."""
        _, size = self.shape
        found = np.empty((len(states), CORRELATION_COUNT, size, size))

        def read(sample: int, rhos: np.ndarray, room: Room) -> None:
            found[sample] = 0
            chosen = rhos[:: self.schedule.correlations]
            for rho in chosen:
                add_correlations(self.operators, rho, 1 / len(chosen), found[sample], room.work)

        self._read_each_rho(states, read)
        return found

    def sweeper(self, states: np.ndarray, schedule: Schedule = NOTHING) -> Callable[..., Readings]:
        """Return a `Sweep` of these states, in place, which measures by this schedule and returns its readings.

        It measures only when it is also given a random site for each (walker, slice).
        """
        nt, size = self.shape
        by_slice = self._by_slice(states)
        walkers = len(states)
        rooms = self._rooms()
        patch = patch_for(size)
        carried = carried_for(walkers, size)
        last_swept = by_slice.copy()
        flipped = aligned_zeros(2, size, size)
        ends = np.empty((BY_MU + 1, 2, 2, nt, size))
        elsewhere = np.empty(size)
        readings = Readings(
            slices=np.empty((walkers, GROUP_COUNT)),
            weights=np.empty((walkers, GROUP_COUNT)),
            moduli=np.empty(walkers),
            totals=np.empty((walkers, TOTAL_COUNT)),
            correlations=aligned_zeros(walkers, CORRELATION_COUNT if schedule.correlations else 0, size, size),
            terms=np.empty((walkers, TERM_COUNT)),
        )

        def sweep_all(bars: np.ndarray, backwards: np.ndarray, sites: np.ndarray = NO_SITES) -> Readings:
            assert sites is NO_SITES or sites.shape == (walkers, nt)
            due = NOTHING if sites is NO_SITES else schedule
            before = by_slice.copy()
            carried.is_valid[(before != last_swept).any((1, 2))] = False  # a jump has changed the field

            def one_pass(room: Room, chosen: slice, drifts: np.ndarray) -> None:
                by_slice[chosen] = before[chosen]
                own = Readings(*(array[chosen] for array in readings))
                for array in own:
                    array.fill(0)
                meter = Meter(self.operators, due, sites[chosen], flipped, ends, elsewhere)
                chains = by_slice[chosen], self._by_slice(bars)[chosen], backwards[chosen]
                own_carried = Carried(*(array[chosen] for array in carried))
                sweep(self.slices, *chains, room, patch, own_carried, meter, own, drifts)

            self._stably(one_pass, walkers, rooms)
            last_swept[:] = by_slice
            return readings

        return sweep_all

    def _read_each_rho(self, states: np.ndarray, read: Callable[[int, np.ndarray, Room], None]) -> None:
        """Give `read` the number of each sample and its (slice, spin, site, site) ρ's."""
        nt, size = self.shape
        rhos = aligned_zeros(nt, 2, size, size)

        def one_pass(room: Room, chosen: slice, drifts: np.ndarray) -> None:
            for place, sample in enumerate(range(chosen.start, chosen.stop)):
                drifts[place] = each_rho(self.slices, self._by_slice(states)[sample], room, rhos)
                read(sample, rhos, room)

        self._stably(one_pass, len(states), self._rooms())

    def _stably(self, one_pass: Callable[[Room, slice, np.ndarray], None], batch: int, rooms: Callable) -> None:
        """Make a pass of each sample, and again in shorter stretches for as long as it drifts too far."""
        drifts = np.empty(batch)
        one_pass(rooms(self.interval), slice(0, batch), drifts)
        for sample in np.flatnonzero(~(drifts <= TOLERANCE)):
            chosen = slice(sample, sample + 1)
            interval = self.interval
            while not drifts[sample] <= TOLERANCE:
                if interval == 1:
                    raise _rounding_error(drifts[sample])
                interval //= 2
                one_pass(rooms(interval), chosen, drifts[chosen])

    def _rooms(self) -> Callable[[int], Room]:
        """Return what gives the room for each interval, made once."""
        return cache(partial(room_for, *self.shape))

    def _by_slice(self, states: np.ndarray) -> np.ndarray:
        """View (batch, field) states as (batch, slice, site)."""
        return states.reshape(-1, *self.shape)


def _interval(hopping: np.ndarray, nt: int, time_step: float, coupling: float, mu: float) -> int:
    """Return how many slices ρ can be wrapped through before it must be made afresh."""
    # Each slice multiplies rounding errors by about the ratio of B's largest scale to its smallest.
    bandwidth = np.ptp(np.linalg.eigvalsh(hopping))
    growth = time_step * bandwidth + 2 * coupling * math.tanh(coupling)
    # μ multiplies all scales alike and so costs no digits, but e^{Δτμ} must not overflow within a stretch.
    overflow = time_step * abs(mu) / 10
    return int(np.clip(GROWTH / max(growth, overflow, 1e-3), 1, nt))


def _rounding_error(drift: float) -> RoundingError:
    size = drift if math.isfinite(drift) else math.inf
    return RoundingError(
        f"rounding moves the Green function by {size:.1g} of its size within one time slice, where "
        f"{TOLERANCE:g} is allowed. Raise nt, so that a slice spans a smaller range of scales"
    )

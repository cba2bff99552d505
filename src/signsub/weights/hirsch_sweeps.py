"""The sampler of the Hubbard model that measures as it sweeps."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np
from torch import Tensor

from signsub.determinants.slice_meter import NEVER, NO_SITE, OF_CORRELATIONS, OF_TOTALS, Readings
from signsub.determinants.two_valued import Sweep
from signsub.models.hubbard import Hubbard
from signsub.sampling.flips import Flippable, Flips
from signsub.series_names import OWN_WEIGHT, TERMS
from signsub.variables import TwoValues

if TYPE_CHECKING:
    from signsub.observables.correlations import Correlations


class MeasuringFlips(Flips):
    """Flips that measure the model's observables and any correlations. `with_terms` adds the terms of `linear`.

    Every sweep runs forwards, since one that turns round undoes the latest flips. That keeps the weight and lowers the
    variance by a sixth, but is not reversible, so it cannot be a proxy.
    """

    def __init__(self, weight: Flippable, model: Hubbard, with_terms: bool) -> None:
        super().__init__(weight)
        self.model = model
        self.correlations = cast("Correlations | None", next(iter(model.array_observables), None))
        self.schedule = model.slice_solver.schedule._replace(has_terms=with_terms)
        if not self.correlations:
            self.schedule = self.schedule._replace(correlations=NEVER)
        self._sums: dict[str, np.ndarray] = {}
        self._sweeps = 0
        self._is_thermalising = False

    def thermalise(self, walk: Iterator[Tensor], sweeps: int) -> None:
        """Take a walk on, and save the time of measuring."""
        self._is_thermalising = True
        super().thermalise(walk, sweeps)
        self._is_thermalising = False

    def take_measurements(self) -> dict[str, np.ndarray]:
        """Return each walker's means over the sweeps since the last call."""
        means = {name: sums / self._sweeps for name, sums in self._sums.items()}
        self._sums = {}
        self._sweeps = 0
        return means

    def measure_in_place(self, configurations: Tensor, site: int = NO_SITE) -> dict[str, np.ndarray]:
        """Return the measurements of a sweep that changes nothing. They flip this site, if any."""
        states = TwoValues.as_bytes(configurations)
        sweep = self.model.slice_solver.sweeper(states, self.schedule)
        sites = np.full((len(states), self.model.nt), site)
        return self._series(sweep(np.full(states.shape, np.inf), np.zeros(len(states), bool), sites))

    def _sweeper(self, states: np.ndarray, random: np.random.Generator) -> Sweep:
        sweep = self.model.slice_solver.sweeper(states, self.schedule)

        def sweep_and_measure(bars: np.ndarray, backwards: np.ndarray) -> None:
            if self._is_thermalising:
                sweep(bars, backwards)
            else:
                sites = random.integers(self.model.sites, size=(len(states), self.model.nt))
                self._add(sweep(bars, backwards, sites))

        return sweep_and_measure

    def _backwards(self, walkers: int, random: np.random.Generator) -> np.ndarray:
        return np.zeros(walkers, bool)

    def _add(self, readings: Readings) -> None:
        self._sums = {name: self._sums.get(name, 0) + values for name, values in self._series(readings).items()}
        self._sweeps += 1

    def _series(self, readings: Readings) -> dict[str, np.ndarray]:
        """Turn one sweep's sums over the slices into means."""
        slices = readings.slices[:, OF_TOTALS]
        series = {"weight": readings.weights[:, OF_TOTALS] / slices, "modulus": readings.moduli / slices}
        series |= self.model.observables_from(readings.totals / (slices[:, None] * self.model.sites))
        if self.correlations:
            slices = readings.slices[:, OF_CORRELATIONS]
            series[self.correlations.name + OWN_WEIGHT] = readings.weights[:, OF_CORRELATIONS] / slices
            for name, sums in self.correlations.parts_from(readings.correlations).items():
                series[name] = sums / slices[:, None]
        if self.schedule.has_terms:
            series[TERMS] = readings.terms / self.model.nt
        return series

"""Observables that hold more than one number a sample, which a study asks for under `measure`."""

import numpy as np
import pyerrors as pe

from signsub.jet import ActionJet
from signsub.measurement.chains import Chains
from signsub.models.base import Model

Table = dict[str, np.ndarray]


class Extra:
    """It records series on each sample, and later reduces them to results, or to a table of its own."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def record(self, jet: ActionJet) -> dict[str, np.ndarray]:
        """Return each series' (sample, …) values."""
        raise NotImplementedError

    def results(self, chains: Chains) -> dict[str, pe.Obs]:
        """Return its columns of the study's table."""
        return {}

    def table(self, chains: Chains) -> Table | None:
        """Return the columns of its own table, if it has one."""
        return None

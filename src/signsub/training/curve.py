"""The average phase in the course of a training."""

import numpy as np

ONE, REAL, MODULUS = range(3)  # the places of 1, Re w and |w|


class Curve:
    """The phase ⟨Re w⟩/⟨|w|⟩ of the training's own samples, in equal stretches of its steps.

    It shows how the training goes. It is no measurement: the samples were trained on, and its errors take them as
    independent.
    """

    def __init__(self, steps: int, points: int = 50) -> None:
        self.steps = steps
        self.sums = np.zeros((min(points, steps), 3, 3))  # for each stretch, of the products of 1, Re w and |w|

    def add(self, step: int, weights: np.ndarray) -> None:
        """Count the weights of a batch, each with its e^{−i Im S} and over the density that it was drawn from."""
        values = np.array([np.ones(len(weights)), weights.real, np.abs(weights)])
        stretch = step * len(self.sums) // self.steps
        with np.errstate(all="ignore"):  # a runaway is the trainer's to report
            self.sums[stretch] += values @ values.T

    def columns(self) -> dict[str, list[float]]:
        """Return `step`, `phase` and `phase_err` at the end of each stretch that has samples."""
        stretches = self._sampled_stretches()
        steps = np.ceil((stretches + 1) * self.steps / len(self.sums)).astype(int)
        sums = self.sums[stretches]
        phase = sums[:, ONE, REAL] / sums[:, ONE, MODULUS]
        # The error of that ratio follows from Σ (Re w − phase |w|)².
        squares = sums[:, REAL, REAL] - 2 * phase * sums[:, REAL, MODULUS] + phase**2 * sums[:, MODULUS, MODULUS]
        error = np.sqrt(squares.clip(0)) / sums[:, ONE, MODULUS]
        return {"step": steps.tolist(), "phase": phase.tolist(), "phase_err": error.tolist()}

    @property
    def present(self) -> float:
        """Return the phase over the last three stretches, which is steadier than that of a batch."""
        recent = self.sums[self._sampled_stretches()[-3:]].sum(0)
        if recent[ONE, MODULUS] == 0:
            return float("nan")
        return float(recent[ONE, REAL] / recent[ONE, MODULUS])

    def _sampled_stretches(self) -> np.ndarray:
        return np.flatnonzero(self.sums[:, ONE, MODULUS] > 0)

"""The average phase in the course of a training."""

import numpy as np


class Curve:
    """The phase ⟨Re w⟩/⟨|w|⟩ of the training's own samples, in equal stretches of its steps.

    It shows how the training goes. It is no measurement: the samples were trained on, and its errors take them as
    independent.
    """

    def __init__(self, steps: int, points: int = 50) -> None:
        self.steps = steps
        self.sums = np.zeros((min(points, steps), 3, 3))  # of the products of 1, Re w and |w|

    def add(self, step: int, weights: np.ndarray) -> None:
        """Count the weights of a batch, each with its e^{−i Im S} and over the density that it was drawn from."""
        values = np.array([np.ones(len(weights)), weights.real, np.abs(weights)])
        with np.errstate(all="ignore"):  # a runaway is the trainer's to report
            self.sums[step * len(self.sums) // self.steps] += values @ values.T

    def columns(self) -> dict[str, list[float]]:
        """Return `step`, `phase` and `phase_err` at the end of each stretch that has samples."""
        [stretches] = np.nonzero(self.sums[:, 0, 2] > 0)
        sums = self.sums[stretches]
        phase = sums[:, 0, 1] / sums[:, 0, 2]
        squares = sums[:, 1, 1] - 2 * phase * sums[:, 1, 2] + phase**2 * sums[:, 2, 2]
        steps = np.ceil((stretches + 1) * self.steps / len(self.sums)).astype(int)
        error = np.sqrt(squares.clip(0)) / sums[:, 0, 2]
        return {"step": steps.tolist(), "phase": phase.tolist(), "phase_err": error.tolist()}

    @property
    def present(self) -> float:
        """Return the phase over the last three stretches, which is steadier than that of a batch."""
        recent = self.sums[self.sums[:, 0, 2] > 0][-3:].sum(0)
        return float(recent[0, 1] / recent[0, 2]) if recent[0, 2] else float("nan")

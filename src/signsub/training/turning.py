"""Training of the turned contour, for a model with no closed form."""

from typing import cast

import numpy as np
import torch
from torch import Tensor

from signsub.contours.convergence import falls_far_out
from signsub.contours.turned import Turned
from signsub.errors import TrainingDivergedError
from signsub.filters import Filter
from signsub.jet import ActionJet, Order
from signsub.mean_hessian import mean_hessian
from signsub.training.contour import FollowingTrainer
from signsub.weights.on_contour import OnContour

TOLERANCE = 1e-6
EARLY_SHARE = 0.5  # of each step's Hessian in the running mean, in the first half of the steps


class TurningTrainer(FollowingTrainer):
    """The mean field by iteration. Each step measures the action's mean Hessian and gradient on the present contour.

    It turns the contour for that Hessian, and shifts it by a Newton step to where the gradient's mean vanishes. Neither
    needs a signal in the phase, so this works from a real plane that has none.
    """

    walkers = 32
    advice = "Give it more `steps`"

    def __init__(self, weight: OnContour, seed: int, steps: int) -> None:
        super().__init__(weight, None, np.zeros(steps), seed)
        self.contour = cast(Turned, weight.contour)
        self.lattice = weight.model.field_lattice

    @torch.no_grad()
    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Move the contour."""
        samples = self.next_samples(random)
        z, log_jacobian = self.contour.deform(samples)
        jet = self._jet(z)
        sign = torch.exp(-1j * (jet.value - log_jacobian).imag)
        self.curve.add(self.done, self.turned(sign).numpy())

        # The second half of the steps count equally, which averages their noise away.
        late_steps = self.done - self.steps // 2
        share = EARLY_SHARE if late_steps < 0 else 1 / (late_steps + 2)
        measured = mean_hessian(lambda at: self._jet(at).gradient, z, self.lattice, random).matrices
        hessian = torch.lerp(self.memory.get("hessian", measured), measured, share)
        self.memory["hessian"] = hessian

        newton = -torch.linalg.pinv(hessian[0]) @ self._class_means(jet.gradient)
        within_reach = (samples.std() / newton.abs().max()).clamp(max=1)  # the samples tell nothing of what lies beyond
        self.contour.fit_to(Filter(self.lattice, hessian))
        self.contour.pass_through(self._class_means(z) + share * within_reach * newton)
        sizes = self.contour.size_of(self.contour.turn.on_real(samples))
        self.contour.bend_beyond(sizes.median().item())
        if self.done + 1 == self.steps and falls_far_out(self.contour, samples, random):
            raise TrainingDivergedError(
                "Far out on the turned contour, the action falls below its typical values. Chains would miss that part "
                "of the integral, which may diverge. Use `contour: real`"
            )
        return torch.zeros(()), 0.0

    def warning(self) -> str:
        """Say too if the model lacks the symmetry that a filter assumes."""
        z = self.memory["samples"][:2] + 0j
        on_lattice = z.view(len(z), *self.weight.model.shape)
        action = self.weight.model.jet(z).value
        for axis in range(2, on_lattice.ndim):
            translated = self.weight.model.jet(on_lattice.roll(1, axis).flatten(1)).value
            if not ((translated - action).exp() - 1).abs().max() < TOLERANCE:
                return (
                    "the action changes under a translation, but `turned` treats all sites alike. "
                    "The results are right, but the phase may be poor"
                )
        return super().warning()

    def _jet(self, z: Tensor) -> ActionJet:
        return self.weight.model.jet(z, Order.GRADIENT)

    def _class_means(self, fields: Tensor) -> Tensor:
        return fields.unflatten(1, (self.lattice.classes, -1)).mean((0, 2))

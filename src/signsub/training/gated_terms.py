"""Training of the gated subtraction on real fields, whose terms are computed once, for the whole pool."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.subtractions.gated_terms import GatedTerms
from signsub.terms.smeared import Summary
from signsub.training.least_squares import fit_coefficients, on_pool
from signsub.training.pool import calibrate
from signsub.training.schedules import linear_schedule
from signsub.training.soap import Soap
from signsub.training.trainer import Trainer

HELD_OUT = 0.25  # of the pool, up to the next number
MOST_HELD_OUT = 4096
STEPS_A_CHECK = 20
OVERLAP_SHARE = 0.3  # of the variance of w in the loss
RATE_SHARE = 0.3  # the network starts from a good fit, and so takes smaller steps


class GatedTermsTrainer(Trainer):
    """The linear fit, and then SOAP on the phase and on each observable's variance.

    A large lattice has a small pool, which a network soon learns by heart. So part of the pool is held out, and the
    weights that did best on that part are the ones that stay.
    """

    def __init__(
        self, subtraction: GatedTerms, seed: int, pool: np.ndarray, steps: int, batch: int, rate: float
    ) -> None:
        super().__init__(subtraction, Soap(subtraction.parameters()), linear_schedule(RATE_SHARE * rate, steps), seed)
        self.subtraction = subtraction
        self.batch = batch
        calibrate(subtraction, pool)
        *summary, sign, observables = map(torch.from_numpy, on_pool(self._evaluate, pool))
        self.summary = Summary(*summary)
        self.sign = sign
        self.observables = observables
        self.held_out = min(math.ceil(HELD_OUT * len(pool)), MOST_HELD_OUT)  # the first so many
        self._start_from_linear_fit()
        self._keep_if_best()

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on a batch."""
        rows = torch.from_numpy(random.integers(self.held_out, len(self.sign), self.batch))
        weight, residuals = self._weight_and_residuals(rows)
        turned = self.turned(weight)
        loss, cost = self.phase_loss(turned)
        mean = self.running("mean weight", turned.real.mean())
        variance = (turned - mean).abs().square().mean()
        loss = loss + OVERLAP_SHARE * variance / (self.running("weight variance", variance) + mean * mean)
        variances = residuals.abs().square().mean(0)
        return loss + (variances / (self.running("variances", variances) + 1e-30)).sum(), cost

    def step(self) -> float:
        """Make one step. After the last, go back to the best weights."""
        cost = super().step()
        if self.done % STEPS_A_CHECK == 0 or self.done == self.steps:
            self._keep_if_best()
        if self.done == self.steps:
            for name, parameter in self.subtraction.named_parameters():
                parameter.data.copy_(self.memory[f"best {name}"])
        return cost

    def _evaluate(self, stored: Tensor) -> list[Tensor]:
        bare = self.subtraction.bare
        names = self.subtraction.trained_numerators
        jet = bare.jet(bare.variables.restore(stored.numpy()), self.subtraction.order, names)
        with_one = torch.stack([torch.ones_like(jet.value), *(jet.observables[name] for name in names)], 1)
        return [*self.subtraction.form.summary(jet), jet.sign, with_one[:, 1:]]

    def _start_from_linear_fit(self) -> None:
        sign = self.sign[:, None]
        plain = torch.cat([sign, sign * self.observables], 1)
        terms = sign * self.summary.terms
        fit_coefficients(self.subtraction, terms.numpy(), plain.numpy(), self.measured)
        fitted = self.measured(plain + self.subtraction.combined(terms))
        means = fitted[:, 1:].mean(0) / fitted[:, 0].mean()
        units = (fitted[:, 1:] - means * fitted[:, :1]).std(0)
        self.subtraction.scale_to(self.summary, means, units)

    def _weight_and_residuals(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Return w, and for each observable the measured part of O − Ō w, both times the sign."""
        names = self.subtraction.trained_numerators
        summary = Summary(*(part[rows] for part in self.summary))
        observables = dict(zip(names, self.observables[rows].unbind(1), strict=True))
        weight, numerators = self.subtraction.from_summary(summary, observables)
        with_weight = torch.stack([weight, *numerators.values()], 1) * self.sign[rows, None]
        residuals = with_weight[:, 1:] - self.subtraction.means * with_weight[:, :1]
        return with_weight[:, 0], self.measured(residuals)

    @torch.no_grad()
    def _keep_if_best(self) -> None:
        weight, residuals = self._weight_and_residuals(torch.arange(self.held_out))
        # Z is the same for all weights, so ⟨|w|⟩ and ⟨|w|²⟩ are best judged with the noise in Z taken out.
        z = self.memory.setdefault("z at the start", weight.mean())
        excess = weight.abs().mean() - (weight.mean() * z.sgn().conj()).real
        loss = (z.abs() + excess).log() + OVERLAP_SHARE * (weight.var() + z.abs() ** 2).log()
        loss = loss + (residuals.abs().square().mean(0) + 1e-300).log().sum()
        if loss < self.memory.get("best loss", math.inf):
            self.memory["best loss"] = loss
            self.memory |= {f"best {name}": value.clone() for name, value in self.subtraction.named_parameters()}

"""Training of the gated subtraction on real fields, whose terms are computed once, for the whole pool."""

import math

import numpy as np
import torch
from torch import Tensor

from signsub.models.base import trained_observables
from signsub.subtractions.gated_terms import GatedTerms
from signsub.terms.smeared import Summary
from signsub.training.least_squares import fit_coefficients, on_pool, plain_factors
from signsub.training.pool import calibrate
from signsub.training.schedules import linear_schedule
from signsub.training.soap import Soap
from signsub.training.stretching import with_stretched_copies
from signsub.training.trainer import Trainer

HELD_OUT = 0.25  # of the pool, up to the next number
MOST_HELD_OUT = 4096
STEPS_A_CHECK = 20
OVERLAP_SHARE = 0.3  # of the log variance of w in the loss, where every other flaw has 1
TINY = 1e-14  # a flaw of this size is rounding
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
        pool = with_stretched_copies(subtraction.bare, pool, seed)
        *summary, sign, observables = map(torch.from_numpy, on_pool(self._evaluate, pool))
        self.summary = Summary(*summary)
        self.sign = sign
        self.observables = observables
        self.held_out = min(math.ceil(HELD_OUT * len(pool)), MOST_HELD_OUT)  # the first so many
        self.shares = torch.tensor([1.0, OVERLAP_SHARE, *trained_observables(subtraction.model).values()])
        self._start_from_linear_fit()
        self._keep_if_best()

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on a batch."""
        rows = torch.from_numpy(random.integers(self.held_out, len(self.sign), self.batch))
        weight, residuals = self._weight_and_residuals(rows)
        self.curve.add(self.done, weight.detach().numpy())
        flaws = _flaws(weight, residuals)
        relative = flaws / (self.running("flaws", flaws) + TINY)
        return (self.shares * relative).sum(), math.log(weight.abs().mean().item())

    def step(self) -> float:
        """Make one step. After the last, go back to the best weights."""
        cost = super().step()
        if self.done % STEPS_A_CHECK == 0 or self.done == self.steps:
            self._keep_if_best()
        if self.done == self.steps:
            for name, parameter in self.subtraction.named_parameters():
                parameter.data.copy_(self.memory[f"best {name}"])
            self._shrink_numerators()
        return cost

    def _evaluate(self, stored: Tensor) -> list[Tensor]:
        bare = self.subtraction.bare
        names = self.subtraction.trained_numerators
        jet = self.subtraction.jet_at(bare.variables.restore(stored.numpy()), names)
        return [*self.subtraction.form.summary(jet), jet.sign, plain_factors(jet, names)[:, 1:]]

    def _start_from_linear_fit(self) -> None:
        sign = self.sign[:, None]
        plain = torch.cat([sign, sign * self.observables], 1)
        terms = sign * self.summary.terms
        fit_coefficients(self.subtraction, terms.numpy(), plain.numpy(), self.measured)
        subtracted = plain + self.subtraction.combined(terms)
        fitted = self.measured(subtracted)
        self.direction_of_z = fitted[:, 0].mean().sgn() if self.has_complex_z else torch.ones(())
        means = fitted[:, 1:].mean(0) / fitted[:, 0].mean()
        residuals = fitted[:, 1:] - means * fitted[:, :1]
        self.noise = residuals.abs().square().mean(0).sqrt() + 1e-100
        units = torch.cat([subtracted[:, :1].std(0), self.noise])
        self.subtraction.scale_to(self.summary, means, units)

    def _weight_and_residuals(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Return w, and for each observable the measured part of O − Ō w over its first size. Both have the sign."""
        names = self.subtraction.trained_numerators
        summary = Summary(*(part[rows] for part in self.summary))
        observables = dict(zip(names, self.observables[rows].unbind(1), strict=True))
        weight, numerators = self.subtraction.from_summary(summary, observables)
        with_weight = torch.stack([weight, *numerators.values()], 1) * self.sign[rows, None]
        residuals = with_weight[:, 1:] - self.subtraction.means * with_weight[:, :1]
        return with_weight[:, 0] * self.direction_of_z.conj(), self.measured(residuals) / self.noise

    @torch.no_grad()
    def _shrink_numerators(self) -> None:
        """Keep of each δO the share that does best on the held-out samples. The best weights for w may overfit it."""
        outputs = self.subtraction.outputs[1:]
        trained = outputs.clone()
        _, with_network = self._weight_and_residuals(torch.arange(self.held_out))
        outputs.zero_()
        _, without = self._weight_and_residuals(torch.arange(self.held_out))
        change = with_network - without
        shares = -(change.conj() * without).real.sum(0) / (change.abs().square().sum(0) + TINY)
        outputs.copy_(shares.clamp(0, 1)[:, None, None] * trained)

    @torch.no_grad()
    def _keep_if_best(self) -> None:
        weight, residuals = self._weight_and_residuals(torch.arange(self.held_out))
        flaws = _flaws(weight, residuals)
        loss = (self.shares * (flaws + TINY).log()).sum()
        if loss < self.memory.get("best loss", math.inf):
            self.memory["best loss"] = loss
            self.memory |= {f"best {name}": value.clone() for name, value in self.subtraction.named_parameters()}


def _flaws(weight: Tensor, residuals: Tensor) -> Tensor:
    """Return what is to be small: ⟨|w|⟩ − Z, the variance of w, and that of each observable. Z is turned positive."""
    excess = (weight.abs() - weight.real).mean()
    return torch.cat([excess[None], weight.var()[None], residuals.abs().square().mean(0)])

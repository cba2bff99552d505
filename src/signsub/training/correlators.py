"""The training of a correlator's subtraction: the fit of its fields, perhaps a network, and then their best sum."""

import math
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from signsub.jet import Order
from signsub.mean_hessian import mean_hessian
from signsub.models.derivatives import derivative
from signsub.observables.correlator import correlation
from signsub.responses.estimator import MOST_TERMS, Columns, Estimator
from signsub.responses.families import Network
from signsub.responses.response import Response, first_step, reversed_in_time, slope_along
from signsub.subtractions.with_correlators import WithCorrelators
from signsub.training.in_turn import InTurn
from signsub.training.least_squares import LeastSquaresTrainer
from signsub.training.schedules import linear_schedule
from signsub.training.selection import covariances, select, solve
from signsub.training.soap import Soap
from signsub.training.stretching import with_stretched_copies
from signsub.training.trainer import Trainer
from signsub.weights.on_contour import OnContour

CHUNK_VARIABLES = 2**15
CALIBRATION_VARIABLES = 2**20
SELECTION_SAMPLES = 4096  # the candidates are many, so they are chosen among on a part of the pool
SAMPLES_A_TERM = 20
HELD_OUT = 0.25  # of the pool, from the network; the sum is fitted on that part
MOST_HELD_OUT = 8192
BATCH_VARIABLES = 2**14  # every site is an example to the network, so a large lattice needs few samples
LEAST_BATCH = 4
TRAINING_STEP = 1e-3  # of a derivative by differences, which here only steers
RESIDUAL_SHARE = 0.5  # of the log variance of the residuals in the loss, beside the correlator's


def with_correlators(subtraction: WithCorrelators, seed: int, pool: np.ndarray, **options: Any) -> Trainer:
    """Return the training of the inner subtraction, and then of each correlator. `options` steer any network's."""
    inner = subtraction.inner
    inner_trainer: Any = resolve_name(inner.own_trainer) if inner.own_trainer else LeastSquaresTrainer
    trainers: list[Trainer] = [inner_trainer(inner, seed, pool, **options)]
    bare = cast(OnContour, subtraction.bare)
    samples = PoolSamples(bare, with_stretched_copies(bare, pool, seed))
    for estimator in subtraction.estimators:
        trainers.append(FieldFit(estimator, samples))
        for_sum = samples
        if len(estimator.responses) > 1:
            held_out = min(math.ceil(HELD_OUT * len(samples)), MOST_HELD_OUT)
            for_sum = samples[:held_out]
            trainers.append(NetworkTrainer(estimator, samples[held_out:], seed, **options))
        trainers.append(SumFit(estimator, for_sum))
    return InTurn(subtraction, trainers)


class PoolSamples:
    """Stored samples, which are put on the contour a few at a time."""

    def __init__(self, bare: OnContour, stored: np.ndarray) -> None:
        self.bare = bare
        self.stored = stored

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, rows: Any) -> "PoolSamples":
        return PoolSamples(self.bare, self.stored[rows])

    @torch.no_grad()
    def z(self) -> Tensor:
        """Return them all."""
        z, _ = self.bare.contour.deform(self.bare.variables.restore(self.stored))
        return z

    def typical(self) -> Tensor:
        """Return enough of them to set scales by."""
        return self[: max(CALIBRATION_VARIABLES // self.stored.shape[1], 2)][:SELECTION_SAMPLES].z()

    def chunks(self) -> Iterator[Tensor]:
        """Yield them all, in parts."""
        rows = max(CHUNK_VARIABLES // self.stored.shape[1], 1)
        for start in range(0, len(self), rows):
            yield self[start : start + rows].z()


class _Fit(Trainer):
    """One step, of least squares."""

    def __init__(self, estimator: Estimator, samples: PoolSamples) -> None:
        super().__init__(estimator, None, np.zeros(1), 0)
        self.estimator = estimator
        self.samples = samples
        self.most_terms = min(MOST_TERMS, max(len(samples) // SAMPLES_A_TERM, 1))


class FieldFit(_Fit):
    """Choose the products, and fit their kernels frequency by frequency, so that the residuals vary least."""

    @torch.no_grad()
    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the first response, and the operators' centres."""
        estimator = self.estimator
        products = estimator.products
        operators = len(estimator.centres)
        self._calibrate(self.samples.typical())

        few = self.samples[:SELECTION_SAMPLES]
        gram, _ = self._moments(few, torch.arange(len(products.candidates)))
        chosen = select(gram, operators, len(few), self.most_terms) or [0]
        products.chosen[: len(chosen)] = torch.tensor(chosen)
        products.count.fill_(len(chosen))

        gram, means = self._moments(self.samples, torch.tensor(chosen))
        kernels = solve(gram, operators)  # (frequency, term, operator)
        estimator.responses[0].kernels[:, :, : len(chosen)] = torch.view_as_real(kernels).permute(3, 2, 1, 0)
        of_terms, of_operators = means.split([len(chosen), operators])
        estimator.centres += of_operators - of_terms @ kernels[0]
        return torch.zeros(()), 0.0

    def _calibrate(self, z: Tensor) -> None:
        estimator = self.estimator
        model = estimator.model

        def gradient_at(z: Tensor) -> Tensor:
            return model.jet(z, Order.GRADIENT).gradient

        with torch.enable_grad():
            moving = z.clone().requires_grad_()
            operators = estimator.correlator.operators(moving.view(-1, *model.shape))
            gradients = torch.stack([derivative(one, moving) for one in operators[:, :, 0].unbind(1)])
        by_slice = gradients.mean(1).view(*estimator.mean_gradients.shape, -1).sum(3)
        estimator.mean_gradients.copy_(by_slice)
        estimator.centres.copy_(operators.mean((0, 2)))
        estimator.field_size.copy_(z.abs().square().mean().sqrt())
        estimator.is_real.fill_(not any(values.imag.any() for values in (z, gradient_at(z), operators)))

        hessian = mean_hessian(gradient_at, z, model.field_lattice, np.random.default_rng(0))
        estimator.products.calibrate(estimator.state_at(z).z, hessian)

    def _moments(self, samples: PoolSamples, candidates: Tensor) -> tuple[Tensor, Tensor]:
        """Return the covariances of these terms and the operators at each frequency, and their means on a slice."""
        products = self.estimator.products
        squares: Any = 0
        sums: Any = 0
        for z in samples.chunks():
            state = self.estimator.state_at(z)
            terms = products.terms_of(products.inputs(state.z, state.gradient), candidates)
            modes = torch.fft.fft(torch.cat([terms, state.operators], 1)).permute(2, 0, 1).contiguous()
            squares = squares + modes.mH @ modes
            sums = sums + modes.sum(1, keepdim=True)
        means = sums / len(samples)
        return squares / len(samples) - means.mH @ means, means[0, 0] / len(means)


class NetworkTrainer(Trainer):
    """SOAP on the log variance of the correlator after the first step, at every distance, and on the residuals'."""

    def __init__(
        self, estimator: Estimator, samples: PoolSamples, seed: int, steps: int, batch: int, rate: float
    ) -> None:
        self.response: Response = estimator.responses[1]
        super().__init__(estimator, Soap(self.response.parameters()), linear_schedule(2 * rate, steps), seed)
        self.estimator = estimator
        self.samples = samples
        self.batch = min(batch, max(BATCH_VARIABLES // estimator.model.size, LEAST_BATCH))

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return the loss on a batch."""
        if self.done == 0:
            self._calibrate(random)
        estimator = self.estimator
        state = estimator.state_at(self.samples[random.integers(len(self.samples), size=self.batch)].z())
        single = torch.complex64 if state.z.is_complex() else torch.float32
        evaluated = self.response.family(state.z.to(single), state.gradient.to(single))
        cancelled = self.response.cancelled(evaluated.terms)

        count = state.operators.shape[1]
        products = []
        for sink, source in zip(range(count), reversed(range(count)), strict=True):
            nudge = self.response.nudge(evaluated, source, estimator.source_of(state))
            step = TRAINING_STEP * estimator.field_size.item()
            slope = slope_along(nudge, state, step, estimator.operators_at, state.operators)[:, sink]
            sinks = state.operators[:, sink]
            first = first_step(nudge, slope, estimator.mean_gradients[sink], sinks, cancelled[:, source])
            products.append(correlation(sinks, state.operators[:, source]) + first)
        correlator = (products[0] + reversed_in_time(products[-1])) / 2

        of_correlator = self._log_variance("correlator", correlator.var(0))
        of_residuals = self._log_variance("residuals", (state.operators - cancelled).abs().square().mean((0, 2)))
        return of_correlator + RESIDUAL_SHARE * of_residuals, 0.0

    def _log_variance(self, name: str, variances: Tensor) -> Tensor:
        """Return a loss with the gradient of their mean logarithm."""
        return (variances / (self.running(name, variances) + 1e-100)).mean()

    @torch.no_grad()
    def _calibrate(self, random: np.random.Generator) -> None:
        """Give the kernels the shape of each operator's spectrum, as a free field's have, and a small size."""
        state = self.estimator.state_at(self.samples.typical())
        cast(Network, self.response.family).calibrate(state.z, state.gradient)
        spectra = torch.fft.fft(state.operators, norm="ortho").abs().square().mean(0)
        sites = self.estimator.model.volume // state.operators.shape[2]
        self.response.units.copy_(0.1 * (spectra / (sites * spectra.mean(1, keepdim=True)).sqrt())[:, None])
        self.response.kernels[0] = 1
        if state.z.is_complex():  # the shapes start with no phase of their own
            self.response.kernels.copy_(torch.from_numpy(random.normal(size=(*self.response.kernels.shape[:3], 1))))


class SumFit(_Fit):
    """Fit the multiples of all that has the mean zero, at each distance."""

    @torch.no_grad()
    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the multiples."""
        estimator = self.estimator
        few = self.samples[:SELECTION_SAMPLES]
        columns = self._columns(few, torch.arange(len(estimator.products.candidates)))
        pieces = columns.pieces.shape[1]
        # The plain product's noise is far above what is left, and would drown that in the covariances' rounding.
        rough = _multiples(columns._replace(totals=columns.totals[:, :0]))
        columns = columns._replace(products=_added(columns, rough))
        chosen = torch.tensor(select(_gram(columns), 1, len(few), self.most_terms, given=pieces)[pieces:]).long()

        columns = self._columns(self.samples, chosen - pieces)
        columns = columns._replace(products=_added(columns, rough))
        multiples = _multiples(columns)
        estimator.chosen_totals[: len(chosen)] = chosen - pieces
        estimator.total_count.fill_(len(chosen))
        estimator.for_products[: len(multiples)] = multiples
        estimator.for_products[:pieces] += rough
        estimator.typical_products.copy_(_added(columns, multiples).mean(0))
        of_operators = torch.cat([columns.cancelled, columns.operators[..., None]], 2).transpose(0, 1)
        estimator.for_operators.copy_(-solve(covariances(of_operators), 1)[..., 0])
        return torch.zeros(()), 0.0

    def _columns(self, samples: PoolSamples, totals: Tensor) -> Columns:
        chunks = [self.estimator.columns(z, totals) for z in samples.chunks()]
        return Columns(*map(torch.cat, zip(*chunks, strict=True)))


def _multiples(columns: Columns) -> Tensor:
    """Return the (column, t) multiples of the pieces and the totals that give the products the least variance."""
    return -solve(_gram(columns), 1)[..., 0].T


def _added(columns: Columns, multiples: Tensor) -> Tensor:
    """Return the products with these multiples added; they may end before the totals."""
    of_pieces, of_totals = multiples.tensor_split([columns.pieces.shape[1]])
    return columns.products + (of_pieces * columns.pieces).sum(1) + columns.totals[:, : len(of_totals)] @ of_totals


def _gram(columns: Columns) -> Tensor:
    """Return the covariances of the pieces, the totals and the product, at each distance. The totals' are shared."""
    own = torch.cat([columns.pieces, columns.products[:, None]], 1).permute(2, 0, 1)
    own = own - own.mean(1, keepdim=True)
    mixed = columns.totals.mH @ own / own.shape[1]
    shared = covariances(columns.totals[None]).expand(len(own), -1, -1)
    gram = torch.cat([torch.cat([covariances(own), mixed.mH], 2), torch.cat([mixed, shared], 2)], 1)
    order = list(range(gram.shape[1]))
    order.append(order.pop(columns.pieces.shape[1]))
    return gram[:, order][:, :, order]

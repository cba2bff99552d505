"""A correlator's value on each sample, with its noise subtracted."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import torch
from torch import Tensor, nn

from signsub.jet import Order
from signsub.models.base import Model
from signsub.observables.correlator import Correlator, correlation
from signsub.responses.bank import like
from signsub.responses.families import Evaluated, Network, Products
from signsub.responses.response import Response, State, first_step, reversed_in_time, slope_along

MOST_TERMS = 40  # of the products in a field, and also of their totals
STEP = 3e-8  # of a derivative by differences, relative to the field: its bias stays below the rounding of the samples
SOURCE_DIGITS = 2**17  # the source's slice follows from the first variable's digits after so many parts of its size
PIECES = 4  # of each response: two steps, for either operator as the source


class Columns(NamedTuple):
    """The plain values on a batch, and all that may be added to them since its mean is zero."""

    products: Tensor  # of the operators less their means, as (batch, t)
    pieces: Tensor  # (batch, piece, t)
    totals: Tensor  # D[u] of some products over the whole lattice, as (batch, candidate)
    operators: Tensor  # their means over time, as (batch, operator)
    cancelled: Tensor  # the same of each response's D[u], as (batch, operator, response)


class Estimator(nn.Module):
    """A(s + t) B(s), plus a fitted multiple of each of the `Columns` whose mean is zero.

    Those of the responses take away the noise of the product. The totals then take away that of the response itself,
    which mostly follows the size of the field over the whole lattice.
    """

    is_real: Tensor  # whether ∇S and the operators are real on the contour
    field_size: Tensor
    centres: Tensor  # about the mean of each operator
    mean_gradients: Tensor  # of each operator on slice 0, summed over each slice, as (operator, class, t)
    chosen_totals: Tensor  # the first `total_count` of these candidates
    total_count: Tensor
    for_products: Tensor  # the multiples of the pieces and then of the chosen totals, as (column, t)
    for_operators: Tensor
    typical_products: Tensor  # about the correlator

    def __init__(self, model: Model, correlator: Correlator, network: Network | None = None) -> None:
        super().__init__()
        self.model = model
        self.correlator = correlator
        lattice = model.field_lattice
        nt = lattice.box[0]
        operators = 1 if correlator.is_symmetric else 2
        self.products = Products(lattice, MOST_TERMS)
        responses = [Response(self.products, operators, MOST_TERMS)]
        if network is not None:
            responses.append(Response(network, operators, network.count))
        self.responses = cast(Sequence[Response], nn.ModuleList(responses))

        self.register_buffer("is_real", torch.tensor(False))
        self.register_buffer("field_size", torch.ones((), dtype=torch.float64))
        self.register_buffer("chosen_totals", torch.zeros(MOST_TERMS, dtype=torch.long))
        self.register_buffer("total_count", torch.zeros((), dtype=torch.long))
        shapes = {
            "centres": (operators,),
            "mean_gradients": (operators, lattice.classes, nt),
            "for_products": (PIECES * len(self.responses) + MOST_TERMS, nt),
            "for_operators": (operators, len(self.responses)),
            "typical_products": (nt,),
        }
        for name, shape in shapes.items():
            self.register_buffer(name, torch.zeros(shape, dtype=torch.complex128))

    def forward(self, z: Tensor, change: Tensor) -> dict[str, Tensor]:
        """Return the numerators of the correlator's parts, under a subtraction that adds `change` to the weight."""
        columns = self.columns(z, self.chosen_totals[: self.total_count])
        multiples = like(self.for_products, columns.pieces)
        of_pieces, of_totals = multiples.split([columns.pieces.shape[1], MOST_TERMS])
        products = (
            columns.products + (of_pieces * columns.pieces).sum(1) + columns.totals @ of_totals[: self.total_count]
        )
        operators = columns.operators + (self.for_operators * columns.cancelled).sum(2)

        # The weight's noise must enter each numerator in proportion to its mean, or it would enter their ratio.
        weight = 1 + change[:, None]
        products = products + self.typical_products * change[:, None]
        of_centres = self.centres[0] * operators[:, -1:] + self.centres[-1] * operators[:, :1]
        products = products + of_centres + self.centres[0] * self.centres[-1] * weight
        return self.correlator.named(products, operators + self.centres * weight)

    def state_at(self, z: Tensor) -> State:
        """Return ∇S and the operators at complex z."""
        z = z.real.contiguous() if self.is_real else z
        gradient = self.model.jet(z + 0j, Order.GRADIENT).gradient
        return State(z, like(gradient, z), self.operators_at(z))

    def operators_at(self, z: Tensor) -> Tensor:
        """Return the operators less their centres."""
        operators = self.correlator.operators((z + 0j).view(-1, *self.model.shape))
        return like(operators - self.centres[:, None], z)

    def source_of(self, state: State) -> Tensor:
        """Return a slice for each sample, which is as good as random, and yet the same whenever it is measured."""
        digits = (state.z[:, 0].real * (SOURCE_DIGITS / self.field_size)).floor()
        return digits.long() % state.operators.shape[2]

    def columns(self, z: Tensor, totals: Tensor) -> Columns:
        """Return the plain values, and what may be added to them, with the totals of these candidates."""
        state = self.state_at(z)
        inputs = self.products.inputs(state.z, state.gradient)
        pieces = []
        cancelled = []
        for response in self.responses:
            is_of_products = response.family is self.products
            evaluated = self.products.chosen_terms(inputs) if is_of_products else response.family(*state[:2])
            cancelled.append(response.cancelled(evaluated.terms))
            pieces += self._pieces(response, state, evaluated, cancelled[-1])
        return Columns(
            products=correlation(state.operators[:, 0], state.operators[:, -1]),
            pieces=torch.stack(pieces, 1),
            totals=self.products.terms_of(inputs, totals).sum(2),
            operators=state.operators.mean(2),
            cancelled=torch.stack(cancelled, 2).mean(3),
        )

    def _pieces(self, response: Response, state: State, evaluated: Evaluated, cancelled: Tensor) -> list[Tensor]:
        """Return the two steps with B as the source, and then with A."""

        def operators_and_residuals(z: Tensor) -> Tensor:
            moved = self.state_at(z)
            residuals = moved.operators - response.cancelled(response.family.terms(moved.z, moved.gradient))
            return torch.stack([moved.operators, residuals], 1)

        residuals = state.operators - cancelled
        at_z = torch.stack([state.operators, residuals], 1)
        count = state.operators.shape[1]
        steps = []
        for sink, source in zip(range(count), reversed(range(count)), strict=True):
            nudge = response.nudge(evaluated, source, self.source_of(state))
            slopes = slope_along(nudge, state, STEP * self.field_size.item(), operators_and_residuals, at_z)
            of_operator, of_residual = slopes[:, :, sink].unbind(1)
            gradient = self.mean_gradients[sink]
            first = first_step(nudge, of_operator, gradient, state.operators[:, sink], cancelled[:, source])
            second = of_residual - correlation(residuals[:, sink], cancelled[:, source])
            steps.append([first, second])
        return [*steps[0], *map(reversed_in_time, steps[-1])]

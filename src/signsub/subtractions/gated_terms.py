"""The gated subtraction on real fields. Not in the paper."""

from typing import Any

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.kinds.weights import RealFields
from signsub.networks.gates import tanh_layers
from signsub.networks.layers import weights
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted
from signsub.subtractions.linear import Linear
from signsub.terms.smeared import PHASE_SCALAR, SmearedTerms, Summary
from signsub.weights.base import Weight

# Most of the gain lies in the linear fit's own field for w, gated by Im S. A small pool can teach little more than
# that, so the other fields and scalars start out weak.
FITTED_FIELD_SCALE = 2.0
OTHER_FIELDS_SCALE = 0.1
PHASE_SCALAR_SCALE = 3.0
OTHER_SCALARS_SCALE = 0.1
RIDGE = 1e-4  # keeps a combination of the terms that nearly vanishes from being blown up
ROUNDING = 1e-9  # a scalar that varies by less than this share of Re S's spread is constant


class GatedTerms(Linear):
    """`Linear`, with a network γ(s) of a few global scalars added to the coefficient of each vector field u.

    The field γ u gives the term γ T − Σ_j ∂γ/∂s_j u·∇s_j, where T is that of u. So w = 1 + linear + δw, and each
    observable O becomes O + linear + Ō δw + δO. The network starts at zero.
    """

    own_trainer = RealFields.gated_trainer
    sized_by_lattice = ("form.local_form.hessian", "form.local_form.observable_hessians")
    form: SmearedTerms
    mixing: Tensor  # from the terms to the combinations that are gated
    means: Tensor  # each Ō
    units: Tensor  # of δw, and then of each δO

    def __init__(self, bare: Weight, width: int, head: int, gates: int, numerator: bool, **_: Any) -> None:
        super().__init__(bare)
        terms = self.form.term_count
        observables = len(self.trained_numerators)
        self.gates_numerators = numerator
        self.whitening = Whitening(self.form.scalar_count)
        scales = torch.full((self.form.scalar_count + 1, 1), OTHER_SCALARS_SCALE)
        scales[PHASE_SCALAR] = PHASE_SCALAR_SCALE
        scales[-1] = 1  # the bias
        self.first = nn.Parameter(scales * weights(len(scales), width).data)
        self.second = weights(width, head)
        self.last = weights(head, gates)
        self.outputs = nn.Parameter(torch.zeros(1 + observables, 2 * (1 + terms), 1 + gates))
        self.register_buffer("mixing", torch.zeros(terms, 1 + terms, dtype=torch.complex128))
        self.register_buffer("means", torch.zeros(observables, dtype=torch.complex128))
        self.register_buffer("units", torch.zeros(1 + observables))
        self.double()

    def scale_to(self, summary: Summary, means: Tensor, units: Tensor) -> None:
        """Take the network's scales from typical samples. The `units` are the noise that the linear fit leaves."""
        spreads = summary.scalars.std(0)
        self.whitening.calibrate(torch.where(spreads > ROUNDING * spreads[0], summary.scalars, 0))
        rows = self._rows(summary).flatten(0, 1)
        scales = _inverse_sizes(rows)
        scaled = rows * scales
        variances, axes = torch.linalg.eigh(scaled.mH @ scaled / len(rows))
        whitened = scales[:, None] * (axes * (variances + RIDGE).rsqrt()) @ axes.mH
        fitted = torch.view_as_complex(self.coefficients)[:, :1]
        fitted = fitted * _inverse_sizes(summary.terms @ fitted)
        self.mixing.copy_(torch.cat([FITTED_FIELD_SCALE * fitted, OTHER_FIELDS_SCALE * whitened], 1))
        self.means.copy_(means)
        self.units.copy_(units)
        if not self.gates_numerators:
            self.units[1:] = 0

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        return self.from_summary(self.form.summary(jet), jet.observables)

    def from_summary(self, summary: Summary, observables: dict[str, Tensor]) -> Subtracted:
        """Return w and these observables' numerators, which no longer takes any work on the lattice."""
        rows = torch.view_as_real(self._rows(summary) @ self.mixing)  # (sample, row, term, part)
        gates = self._gates(summary.scalars)
        pooled = torch.view_as_complex(torch.einsum("srtp,srg->stgp", rows, gates).contiguous())
        real, imaginary = self.outputs.flatten(1).chunk(2, 1)
        changes = self.units * (pooled.flatten(1) @ torch.complex(real, imaginary).T)

        of_weight = changes[:, :1]
        of_numerators = self.means * of_weight + changes[:, 1:]
        gated = torch.cat([of_weight, of_numerators], 1)
        return self.subtracted(self.combined(summary.terms) + gated, observables)

    def _rows(self, summary: Summary) -> Tensor:
        """Return T, and then −u·∇s for each whitened scalar, as (sample, row, term)."""
        drifts = (self.whitening.matrix.T + 0j) @ summary.drifts
        return torch.cat([summary.terms[:, None], -drifts], 1)

    def _gates(self, scalars: Tensor) -> Tensor:
        """Return γ, and then its derivative in each whitened scalar, as (sample, row, gate). The first gate is 1."""
        hidden = self.whitening(scalars) @ self.first[:-1] + self.first[-1]
        tangent = self.first[:-1].expand(len(scalars), -1, -1)
        hidden, tangent = tanh_layers(hidden, tangent, self.second, self.last)
        gates = nn.functional.pad(hidden, (1, 0), value=1.0)
        return torch.cat([gates[:, None], nn.functional.pad(tangent, (1, 0))], 1)


def _inverse_sizes(columns: Tensor) -> Tensor:
    """Return one over each column's root mean square, or zero if it vanishes."""
    sizes = columns.abs().square().mean(0).sqrt()
    return torch.where(sizes > 0, 1 / sizes, 0)

"""The gated subtraction on real fields. Not in the paper."""

from typing import Any

import torch
from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.kinds.weights import RealFields
from signsub.networks.layers import weights
from signsub.networks.whitening import Whitening
from signsub.subtractions.base import Subtracted
from signsub.subtractions.linear import Linear
from signsub.terms.smeared import SmearedTerms, Summary
from signsub.weights.base import Weight

OUTPUT_SCALE = 0.1
RIDGE = 1e-4  # keeps a combination of the terms that nearly vanishes from being blown up


class GatedTerms(Linear):
    """`Linear`, with a network γ(s) of a few global scalars added to the coefficient of each vector field u.

    The field γ u gives the term γ T − Σ_j ∂γ/∂s_j u·∇s_j, where T is that of u. So w = 1 + linear + δw, and each
    observable O becomes O + linear + Ō δw + δO. The network starts at zero.
    """

    own_trainer = RealFields.gated_trainer
    form: SmearedTerms
    term_whitening: Tensor
    means: Tensor
    units: Tensor

    def __init__(self, bare: Weight, width: int, head: int, gates: int, numerator: bool, **_: Any) -> None:
        super().__init__(bare)
        terms = self.form.term_count
        observables = len(self.trained_numerators)
        self.gates_numerators = numerator
        self.whitening = Whitening(self.form.scalar_count)
        self.first = weights(self.form.scalar_count + 1, width)  # its last row is the bias
        self.second = weights(width, head)
        self.last = weights(head, gates)
        self.outputs = nn.Parameter(torch.zeros(1 + observables, 2 * terms, gates + 1))
        self.register_buffer("term_whitening", torch.eye(terms, dtype=torch.complex128))
        self.register_buffer("means", torch.zeros(observables, dtype=torch.complex128))
        self.register_buffer("units", torch.zeros(observables, dtype=torch.float64))
        self.double()

    def scale_to(self, summary: Summary, means: Tensor, units: Tensor) -> None:
        """Take the network's scales from typical samples. Each δO gets the `unit` of the noise that is left in O."""
        self.whitening.calibrate(summary.scalars)
        rows = self._rows(summary).flatten(0, 1)
        sizes = rows.abs().square().mean(0).sqrt()
        scales = torch.where(sizes > 0, 1 / sizes, 0)
        rows = rows * scales
        variances, axes = torch.linalg.eigh(rows.mH @ rows / len(rows))
        inverse_root = (axes * (variances + RIDGE).rsqrt()) @ axes.mH
        self.term_whitening.copy_(scales[:, None] * inverse_root)
        self.means.copy_(means)
        self.units.copy_(units if self.gates_numerators else 0 * units)

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        return self.from_summary(self.form.summary(jet), jet.observables)

    def from_summary(self, summary: Summary, observables: dict[str, Tensor]) -> Subtracted:
        """Return w and these observables' numerators, which no longer takes any work on the lattice."""
        rows = torch.view_as_real(self._rows(summary) @ self.term_whitening)  # (sample, row, term, part)
        gates = self._gates(summary.scalars)
        pooled = torch.view_as_complex(torch.einsum("srtp,srg->stgp", rows, gates).contiguous())
        real, imaginary = self.outputs.flatten(1).chunk(2, 1)
        changes = OUTPUT_SCALE * pooled.flatten(1) @ torch.complex(real, imaginary).T

        of_weight = changes[:, :1]
        of_numerators = self.means * of_weight + self.units * changes[:, 1:]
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
        for matrix in (self.second, self.last):
            activated = torch.tanh(hidden)
            hidden = activated @ matrix
            tangent = (tangent * (1 - activated * activated)[:, None]) @ matrix
        gates = nn.functional.pad(hidden, (1, 0), value=1.0)
        return torch.cat([gates[:, None], nn.functional.pad(tangent, (1, 0))], 1)

"""The gated subtraction on the Hubbard model. Not in the paper."""

import torch
from torch import Tensor, nn

from signsub.determinants.slice_measures import BY_MU, SIZE, VALUE
from signsub.jet import ActionJet, Order
from signsub.models.hubbard import Hubbard
from signsub.subtractions.base import Subtracted
from signsub.subtractions.cavity_network import CavityNetwork
from signsub.weights.hirsch import BY_COUPLING

OUTPUT_SCALE = 0.1
TYPICAL = 0.95  # the quantile of an input's size that is its unit
LEAST_UNIT = 1e-3
LEAST_SPREAD = 0.1  # in the loss, rounding must not pass for an observable's variance
INPUT_LIMIT = 4.0
SIZE_WEIGHT = 1.2  # of a typical norm of ρ, against the determinant itself
SORTING = 64.0  # how sharply the spins are put in order


class HirschCavity(CavityNetwork):
    """w W = W + Σ_l s_l c_l F_l · v_l, where nothing but s_l depends on s_l, so each term sums to zero over its field.

    A term moves weight between the two *ends* of a flip. At each end, each spin's determinant is measured against a
    norm that does not vanish at its zeros. F_l sees the means and the differences of the two ends, v_l holds the
    differences, and c_l is the harmonic mean of the ends' norms.

    No input names a site or a slice, so w has every symmetry of the graph, and those of time. The spins enter in the
    order of how much the flip changes them, so w also stays the same when they are exchanged.
    """

    model: Hubbard
    passes = 4
    variance_share = 0.15
    centres: Tensor
    scales: Tensor
    neighbours: Tensor

    def __init__(self, model: Hubbard, width: int, head: int, gates: int, by_coupling: bool, numerator: bool) -> None:
        super().__init__(model, numerator)
        self.order = self.calibration_order = Order.GRADIENT if by_coupling else Order.TERMS
        slopes = 1 + by_coupling
        self.differences, self.count = 4 + slopes, 9 + 2 * slopes
        self.visible = 1 + 2 * self.count
        self.register_buffer("centres", torch.ones(BY_COUPLING + by_coupling))
        self.register_buffer("scales", torch.ones(self.count))
        bonds = torch.tensor(model.hopping_matrix, dtype=torch.float32).fill_diagonal_(0)
        self.register_buffer("neighbours", bonds, persistent=False)
        self.add_layers(self.visible, width, head, gates)
        self.term_count = 1 + 2 * self.differences
        self.outputs = nn.Parameter(torch.zeros(1 + len(self.trained_numerators), self.term_count, head))

    def calibrate(self, jet: ActionJet) -> None:
        """Find each quantity's typical ratio to the determinant, and the units of the inputs and the numerators."""
        super().calibrate(jet)
        for index, name in enumerate(self.trained_numerators):
            if name not in self.model.own_observables:
                self.units[index] = max(jet.observables[name].std().item() * self.model.size**0.5, LEAST_SPREAD)
        ends = jet.features[..., :: 1 + self.model.size // 64].transpose(0, 1).flatten(1)
        ratios = ends / ends[VALUE]
        ratios[SIZE].abs_()
        self.centres.copy_(ratios.nanmedian(1).values)
        sizes = self._compare_ends(jet.rows(slice(1 + 2**18 // self.model.size)))[0].flatten(1).abs()
        self.scales.copy_(1 / sizes.quantile(TYPICAL, 1).clamp(min=LEAST_UNIT))

    def forward(self, jet: ActionJet) -> Subtracted:
        """Return w and the numerators of the jet's observables."""
        sums = self.pooled(jet)[0].flatten(1) @ self.outputs.flatten(1).T * (OUTPUT_SCALE / self.model.size**0.5)
        return self.subtracted(jet, sums * jet.sign.real[:, None])

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return F's inputs and the profiles s c v."""
        raw, conductance = self._compare_ends(jet)
        scaled = raw.mul_(self.scales[:, None, None, None])
        up, down = scaled.mul_((scaled / INPUT_LIMIT).square_().add_(1).rsqrt_()).unbind(1)
        moves = up[:2].square().sum(0), down[:2].square().sum(0)
        lead = torch.tanh(SORTING / 2 * (moves[0] - moves[1]) / (moves[0] + moves[1] + LEAST_UNIT))
        inputs = up.new_ones(self.visible, *lead.shape)
        torch.add(up, down, out=inputs[1::2])
        torch.mul(up - down, lead, out=inputs[2::2])
        profiles = inputs[: self.term_count] * lead
        profiles[2::2] = (up - down)[: self.differences]
        profiles *= jet.z.to(lead.dtype) * conductance
        return inputs.permute(1, 2, 0)[None], profiles.permute(1, 2, 0)[None]

    def _compare_ends(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return the inputs (input, spin, sample, field), with the differences first, and c/|W|.

        Nothing is rounded to the network's precision until the present W is divided out. Else the rounding would
        depend on s_l, and a network could learn to read that.
        """
        real, ends = self.first.dtype, jet.features.permute(1, 2, 3, 0, 4).clone(memory_format=torch.contiguous_format)
        ends[SIZE] *= SIZE_WEIGHT / self.centres[SIZE].clamp(min=LEAST_UNIT)
        ends[BY_MU:].addcmul_(self.centres[BY_MU:, None, None, None, None], ends[VALUE], value=-1)
        norms = ends[VALUE].square().addcmul_(ends[SIZE], ends[SIZE]).sqrt_()
        against, towards = ends.div_(norms).to(real).unbind(1)
        fields = jet.z.to(real).view(len(jet.z), self.model.nt, -1)
        moments = fields.sum(1, keepdim=True)
        others, nearby = moments - fields, (moments @ self.neighbours).expand_as(fields)
        inputs = [
            towards[:BY_COUPLING] - against[:BY_COUPLING],
            ((norms[1] - norms[0]) / (norms[1] + norms[0])).to(real)[None],
            towards[BY_MU:] * against[VALUE] - against[BY_MU:] * towards[VALUE],
            towards[:BY_COUPLING] + against[:BY_COUPLING],
            towards[BY_MU:] * towards[VALUE] + against[BY_MU:] * against[VALUE],
            torch.stack([others, nearby]).flatten(2)[:, None] * fields.new_tensor([1, -1])[:, None, None],
        ]
        return torch.cat(inputs), 2 / (norms[:, 0] * norms[:, 1].flip(0)).reciprocal_().sum(0).to(real)

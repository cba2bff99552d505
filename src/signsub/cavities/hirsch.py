"""The cavity form on the Hubbard model. Not in the paper."""

from typing import Any

import torch
from torch import Tensor

from signsub.cavities.base import CavityTerms
from signsub.determinants.slice_ends import BY_MU, SIZE, VALUE
from signsub.jet import ActionJet, Order
from signsub.models.hubbard import Hubbard
from signsub.weights.hirsch import BY_COUPLING, Hirsch

OUTPUT_SCALE = 0.1
TYPICAL = 0.95  # the quantile of an input's size that is its unit
LEAST_UNIT = 1e-3
INPUT_LIMIT = 4.0
SIZE_WEIGHT = 1.2  # of a typical norm of ρ, against the determinant itself
SORTING = 64.0  # how sharply the spins are put in order


class HirschTerms(CavityTerms):
    """The profiles of field l are s_l c_l v_l, so that w W = W + Σ_l s_l c_l F_l · v_l, where only s_l depends on s_l.

    A term moves weight between the two *ends* of a flip, which are the field's two values. At each end, each spin's
    determinant is measured against a norm that does not vanish at its zeros. The inputs are the means and the
    differences of the two ends, v_l holds the differences, and c_l is the harmonic mean of the ends' norms.

    No input names a site or a slice, so w has every symmetry of the graph, and those of time. The spins enter in the
    order of how much the flip changes them, so w also stays the same when they are exchanged.

    `link_features` adds the slopes in the coupling λ, which cost a further pass through the slices.
    """

    model: Hubbard
    passes = 4
    variance_share = 0.15
    least_spread = 0.1
    centres: Tensor
    scales: Tensor
    hopping: Tensor

    def __init__(self, weight: Hirsch, link_features: bool = False, **options: Any) -> None:
        super().__init__(weight)
        self.order = Order.GRADIENT if link_features else Order.TERMS
        self.calibration_order = self.order
        slope_count = 2 if link_features else 1
        self.difference_count = 4 + slope_count  # for each spin, as is the next
        spin_inputs = 9 + 2 * slope_count
        self.input_count = 1 + 2 * spin_inputs
        self.gate_input_count = self.input_count
        self.term_count = 1 + 2 * self.difference_count

        self.register_buffer("centres", torch.ones(BY_MU + slope_count))
        self.register_buffer("scales", torch.ones(spin_inputs))
        between_sites = torch.tensor(self.model.hopping_matrix, dtype=torch.float32).fill_diagonal_(0)
        self.register_buffer("hopping", between_sites, persistent=False)

    def calibrate(self, jet: ActionJet) -> None:
        """Find each quantity's typical ratio to the determinant, and the units of the inputs."""
        some_fields = jet.features[..., :: 1 + self.model.size // 64]
        ends = some_fields.transpose(0, 1).flatten(1)
        ratios = ends / ends[VALUE]
        ratios[SIZE].abs_()
        self.centres.copy_(ratios.nanmedian(1).values)

        some_samples = jet.rows(slice(1 + 2**18 // self.model.size))
        inputs, _ = self._compare_ends(some_samples)
        units = inputs.flatten(1).abs().quantile(TYPICAL, 1)
        self.scales.copy_(1 / units.clamp(min=LEAST_UNIT))

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return the inputs, and the profiles s c v."""
        raw, harmonic_mean = self._compare_ends(jet)
        scaled = raw.mul_(self.scales[:, None, None, None])
        squashed = scaled.mul_((scaled / INPUT_LIMIT).square_().add_(1).rsqrt_())
        up, down = squashed.unbind(1)

        # `lead` is about 1 if the flip changes the up spin more, and −1 if the down spin. It is odd in their exchange.
        up_change = up[:2].square().sum(0)
        down_change = down[:2].square().sum(0)
        lead = torch.tanh(SORTING / 2 * (up_change - down_change) / (up_change + down_change + LEAST_UNIT))

        # The inputs are a constant, and then the spins' sum and ordered difference in turn: all even in the exchange.
        inputs = up.new_ones(self.input_count, *lead.shape)
        torch.add(up, down, out=inputs[1::2])
        torch.mul(up - down, lead, out=inputs[2::2])

        # An exchange also turns s round, so v must be odd.
        profiles = inputs[: self.term_count] * lead
        profiles[2::2] = (up - down)[: self.difference_count]
        profiles *= jet.z.to(lead.dtype) * harmonic_mean
        return inputs.permute(1, 2, 0)[None], profiles.permute(1, 2, 0)[None]

    def readout_shape(self, subtractions: int, units: int) -> tuple[int, ...]:
        """Return (subtraction, profile, unit)."""
        return subtractions, self.term_count, units

    def read_out(self, jet: ActionJet, pooled: Tensor, readout: Tensor) -> Tensor:
        """The sums come over |W|, and the sign turns that into W."""
        sums = pooled[0].flatten(1) @ readout.flatten(1).T * (OUTPUT_SCALE / self.model.size**0.5)
        return sums * jet.sign.real[:, None]

    def _compare_ends(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return the inputs (input, spin, sample, field), with the differences first, and c/|W|.

        Nothing is rounded to the network's precision until the present W is divided out. Else the rounding would
        depend on s_l, and a network could learn to read that.
        """
        # (quantity, end, spin, sample, field), with each slope less its typical share of the determinant
        ends = jet.features.permute(1, 2, 3, 0, 4).clone(memory_format=torch.contiguous_format)
        ends[SIZE] *= SIZE_WEIGHT / self.centres[SIZE].clamp(min=LEAST_UNIT)
        ends[BY_MU:].addcmul_(self.centres[BY_MU:, None, None, None, None], ends[VALUE], value=-1)
        norms = ends[VALUE].square().addcmul_(ends[SIZE], ends[SIZE]).sqrt_()
        against, towards = ends.div_(norms).to(self.precision).unbind(1)  # the field is set against the spin, or for it
        norm_difference = (norms[1] - norms[0]) / (norms[1] + norms[0])

        differences = [
            towards[:BY_COUPLING] - against[:BY_COUPLING],
            norm_difference.to(self.precision)[None],
            towards[BY_MU:] * against[VALUE] - against[BY_MU:] * towards[VALUE],
        ]
        means = [
            towards[:BY_COUPLING] + against[:BY_COUPLING],
            towards[BY_MU:] * towards[VALUE] + against[BY_MU:] * against[VALUE],
        ]
        both_spins = norms[:, 0] * norms[:, 1].flip(0)  # a field that favours one spin opposes the other
        harmonic_mean = 2 / both_spins.reciprocal_().sum(0).to(self.precision)
        return torch.cat([*differences, *means, self._moments(jet)]), harmonic_mean

    def _moments(self, jet: ActionJet) -> Tensor:
        """Return the field summed over the site's other slices, and over its neighbours, as each spin feels it."""
        fields = jet.z.to(self.precision).view(len(jet.z), self.model.nt, -1)
        site_sums = fields.sum(1, keepdim=True)
        other_slices = site_sums - fields
        neighbours = (site_sums @ self.hopping).expand_as(fields)
        spins = fields.new_tensor([1, -1])[:, None, None]
        return torch.stack([other_slices, neighbours]).flatten(2)[:, None] * spins

"""The skeleton of the cavity forms.

A *cavity* is the lattice with one variable averaged out. A form says two things of each variable. Its *inputs* tell of
the cavity, and do not depend on the variable. Its *profiles* do, in such a way that each, times e^{−S}, sums to zero
over that variable. So any function of the inputs, times a profile, is a subtraction, with no divergence to compute.
"""

import torch
from torch import Tensor

from signsub.cavities.layers import pooled_hidden
from signsub.jet import ActionJet, Order
from signsub.terms.base import Terms


class CavityTerms(Terms):
    """The inputs and the profiles of one weight. Nothing here is trained: its buffers hold calibrated scales.

    A form may take the options `patch`, `gates` and `link_features` of a network. Its defaults are its cheapest terms.
    """

    order = Order.TERMS
    is_fitted_centred = False  # their pools are large
    passes = 1  # how often a training reuses a jet: fresh ones overfit less, but cost their derivatives
    variance_share = 1.0  # of the observables' variances in a training's loss, beside the phase
    least_spread: float | None = None  # see `WithNumerators`

    input_count: int
    gate_input_count: int  # the first so many inputs tell of the whole lattice

    @property
    def precision(self) -> torch.dtype:
        """Return the real type that the inputs and the profiles come in."""
        return next(self.buffers()).dtype

    def describe(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return the inputs and the profiles, each as (class, sample, site, …)."""
        raise NotImplementedError

    def sums(self, jet: ActionJet) -> Tensor:
        """Return (sample, `term_count`) sums of profiles over the variables. Each, times e^{−S}, integrates to zero."""
        _, profiles = self.describe(jet)
        over_modulus = profiles.sum(2).transpose(0, 1).flatten(1)
        return over_modulus * jet.sign.conj()[:, None]

    def pooled(self, jet: ActionJet, layers: tuple[Tensor, ...]) -> Tensor:
        """Return Σ_variables profile · a network's last hidden layer, as (class, sample, profile, unit).

        The network's outputs are linear in that layer, so the sum over the variables can be taken there.
        """
        inputs, profiles = self.describe(jet)
        if profiles.is_complex():
            profiles = torch.view_as_real(profiles).flatten(3)
        return pooled_hidden(inputs, profiles, *layers)

    def readout_shape(self, subtractions: int, units: int) -> tuple[int, ...]:
        """Return the shape of the last layer, which makes so many subtractions from so many hidden units."""
        raise NotImplementedError

    def read_out(self, jet: ActionJet, pooled: Tensor, readout: Tensor) -> Tensor:
        """Return each (sample, subtraction) over e^{−S}, from the weights of the last layer."""
        raise NotImplementedError

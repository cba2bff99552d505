"""What every set of terms is."""

from torch import Tensor, nn

from signsub.jet import ActionJet, Order
from signsub.weights.base import Weight


class Terms(nn.Module):
    """Functions T_a of a configuration, for each of which T_a e^{−S_eff} integrates to zero.

    Nothing here is trained: the buffers hold what is calibrated on typical samples.
    """

    order = Order.GRADIENT  # of the jets that it takes
    calibration_order = Order.VALUE
    is_fitted_centred = True  # whether the fit of w takes the terms' sample means for the noise that they are

    term_count: int

    def __init__(self, weight: Weight) -> None:
        super().__init__()
        self.model = weight.model

    def calibrate(self, jet: ActionJet) -> None:
        """Set the buffers from typical samples."""
        raise NotImplementedError

    def sums(self, jet: ActionJet) -> Tensor:
        """Return the T_a, as (sample, `term_count`)."""
        raise NotImplementedError

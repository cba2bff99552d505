"""A user's subtraction."""

from functools import partial

from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.networks.own_modules import call, prepared, with_jacobian
from signsub.subtractions.base import VectorField
from signsub.weights.base import Weight


class OwnField(VectorField):
    """u is a torch module of the variables, and its divergence comes from autograd."""

    def __init__(self, bare: Weight, module: nn.Module) -> None:
        super().__init__(bare)
        self.own_module = prepared(module, self.model.shape)

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        u, jacobian = with_jacobian(partial(call, self.own_module, self.model.shape), jet.x.double())
        return u, jacobian.diagonal(dim1=1, dim2=2).sum(1)

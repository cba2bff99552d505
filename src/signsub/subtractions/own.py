"""A user's subtraction."""

from functools import partial

from torch import Tensor, nn

from signsub.jet import ActionJet
from signsub.models.base import Model
from signsub.networks.own_modules import call, learns, prepared, with_jacobian
from signsub.subtractions.base import VectorField


class OwnField(VectorField):
    """u(A) is a torch module, and its divergence comes from autograd."""

    suits_soap = False

    def __init__(self, model: Model, module: nn.Module) -> None:
        super().__init__(model)
        self.own_module, self.trainable = prepared(module, model.shape), learns(module)

    def field(self, jet: ActionJet) -> tuple[Tensor, Tensor]:
        """Return u and ∇·u."""
        u, jacobian = with_jacobian(partial(call, self.own_module, self.model.shape), jet.angles.double())
        return u, jacobian.diagonal(dim1=1, dim2=2).sum(1)

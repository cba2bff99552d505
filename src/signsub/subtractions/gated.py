"""A translation-equivariant subtraction steered by global properties of the configuration. Not in the paper."""

from typing import cast

from signsub.cavities.angles import CavityField
from signsub.cavities.binary import BinaryCavity
from signsub.cavities.hirsch import HirschCavity
from signsub.models.base import Model
from signsub.models.fermions import FermionModel
from signsub.subtractions.base import Subtraction
from signsub.subtractions.tangent import TangentField
from signsub.weights.binary import Binary
from signsub.weights.hirsch import Hirsch
from signsub.weights.two_valued import TwoValued


def gated(
    model: Model,
    width: int,
    head: int,
    patch: int,
    gates: int,
    link_features: bool,
    numerator: bool,
    cavity: bool,
    two_valued: TwoValued | None = None,
) -> Subtraction:
    """Return the cavity form where the model allows it, and otherwise the tangent form, which suits any action."""
    if isinstance(two_valued, Binary):
        return BinaryCavity(two_valued, width, head, gates, numerator)
    if isinstance(two_valued, Hirsch):
        return HirschCavity(two_valued.model, width, head, gates, link_features, numerator)
    if cavity and model.closed_form_solver:
        return CavityField(cast(FermionModel, model), width, head, patch, gates, link_features, numerator)
    return TangentField(model, width, head, patch, gates, link_features, numerator)

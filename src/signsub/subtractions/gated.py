"""A translation-equivariant subtraction steered by global properties of the configuration. Not in the paper."""

from typing import cast

from signsub.contours.binary import Binary
from signsub.models.base import Model
from signsub.models.fermions import FermionModel
from signsub.subtractions.base import Subtraction
from signsub.subtractions.binary_cavity import BinaryCavity
from signsub.subtractions.cavity import CavityField
from signsub.subtractions.tangent import TangentField


def gated(
    model: Model,
    width: int,
    head: int,
    patch: int,
    gates: int,
    link_features: bool,
    numerator: bool,
    cavity: bool,
    on_binary: Binary | None = None,
) -> Subtraction:
    """Return the cavity form where the model allows it, and otherwise the tangent form, which suits any action."""
    if on_binary is not None:
        return BinaryCavity(on_binary, width, head, gates, numerator)
    if cavity and model.closed_form_solver:
        return CavityField(cast(FermionModel, model), width, head, patch, gates, link_features, numerator)
    return TangentField(model, width, head, patch, gates, link_features, numerator)

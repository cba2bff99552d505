"""A translation-equivariant subtraction steered by global properties of the configuration. Not in the paper."""

from pkgutil import resolve_name
from typing import Any

from signsub.subtractions.base import Subtraction
from signsub.subtractions.cavity_network import CavityNetwork
from signsub.subtractions.tangent import TangentField
from signsub.weights.base import Weight


def gated(bare: Weight, cavity: bool, **options: Any) -> Subtraction:
    """Return the weight's own form, or the cavity form if it has those terms, or else the tangent form for any angles."""
    if bare.kind.gated_form:
        return resolve_name(bare.kind.gated_form)(bare, **options)
    if cavity and bare.kind.cavity_terms:
        return CavityNetwork(bare, **options)
    return TangentField(bare, **options)

"""A translation-equivariant subtraction steered by global properties of the configuration. Not in the paper."""

from typing import Any

from signsub.subtractions.base import Subtraction
from signsub.subtractions.cavity_network import CavityNetwork
from signsub.subtractions.tangent import TangentField
from signsub.weights.base import Weight


def gated(bare: Weight, cavity: bool, **options: Any) -> Subtraction:
    """Return the cavity form if the weight has its terms, and otherwise the tangent form, which suits any action."""
    if cavity and bare.kind.cavity_terms:
        return CavityNetwork(bare, **options)
    return TangentField(bare, **options)

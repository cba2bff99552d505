"""The built-in models."""

from typing import Annotated

from pydantic import Field

from signsub.config import values
from signsub.config.kinds.base import ModelKind
from signsub.config.values import Number, Positive, Whole


class _Fermions(ModelKind):
    mass: Annotated[Number, Field(ge=0, le=1000)] = 0.05
    g2: Annotated[Positive, Field(le=10**6)] = 1.0
    mu: values.ChemicalPotential


class Thirring(_Fermions):
    """The staggered Thirring model in 1+1, 2+1 or 3+1 dimensions."""

    implementation = "signsub.models.thirring:Thirring"
    has_bosonic_density = True
    lattice: values.EvenLattice
    flavours: Annotated[Whole, Field(ge=1, le=8)] = 1


class Discrete(_Fermions):
    """The Thirring model with two-valued links."""

    implementation = "signsub.models.discrete:DiscreteThirring"
    two_valued = True
    lattice: values.EvenLattice


class Mechanics(_Fermions):
    """The Thirring model in 0+1 dimensions; `lattice: 8` is another spelling of `nt: 8`."""

    implementation = "signsub.models.mechanics:Mechanics"
    has_bosonic_density = True
    nt: Annotated[values.Extent, Field(multiple_of=2)]


class Toy(ModelKind):
    """The one-angle weight cos θ + ε."""

    implementation = "signsub.models.toy:Toy"
    epsilon: Positive


MODELS: dict[str, type[ModelKind]] = {"thirring": Thirring, "discrete": Discrete, "mechanics": Mechanics, "toy": Toy}

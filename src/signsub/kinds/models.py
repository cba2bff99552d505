"""The built-in models."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from signsub.graphs import check_time_step, graph_name
from signsub.kinds.base import ModelKind, Spec
from signsub.options import limits, values
from signsub.options.values import Number, Positive, Whole


class _Fermions(ModelKind):
    mass: Annotated[Number, Field(ge=0, le=1000)] = 0.05
    g2: Annotated[Positive, Field(le=10**6)] = 1.0
    mu: values.ChemicalPotential

    @classmethod
    def miniature(cls, spec: Spec) -> Spec | None:
        """The code depends on the number of axes alone."""
        extents = dict.fromkeys(values.extents_in(spec), 2)
        return {"kind": "thirring", "mass": 1.0, "g2": 1.0, "mu": 0.0} | extents if len(extents) > 1 else None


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


class Hubbard(ModelKind):
    """The Hubbard model on a graph, with Hirsch's field."""

    implementation = "signsub.models.hubbard:Hubbard"
    hirsch_field = True
    leading_keys = ("graph", "u", "beta")
    observables = ("double_occupancy", "energy")
    graph: Annotated[str, BeforeValidator(graph_name)]
    u: Annotated[Number, Field(ge=0, le=1000)]
    beta: Annotated[Positive, Field(le=limits.EXTENT)]
    nt: values.Extent
    mu: values.ChemicalPotential

    @model_validator(mode="after")
    def _fine_enough(self) -> Self:
        check_time_step(self.u, self.beta, self.nt)
        return self

    @classmethod
    def miniature(cls, spec: Spec) -> Spec:
        """The code is the same on every graph."""
        return {"kind": "hubbard", "graph": "0-1", "u": 1.0, "beta": 1.0, "nt": 2, "mu": 0.0}


MODELS: dict[str, type[ModelKind]] = {
    "thirring": Thirring,
    "discrete": Discrete,
    "mechanics": Mechanics,
    "toy": Toy,
    "hubbard": Hubbard,
}

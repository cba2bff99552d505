"""The kinds of fermion model, the toy model, and the table of all kinds of model."""

import math
from numbers import Real
from typing import Annotated, ClassVar

from pydantic import Field

from signsub.kinds import weights
from signsub.kinds.any_model import (
    ACTION,
    BLOCKS,
    FERMION_ACTION,
    LINK_ACTION,
    MOST_SOLVED_SITES,
    TWO_POINT,
    ModelKind,
    keeps,
)
from signsub.kinds.base import DEFAULTS, MENTIONS, PARENT, Spec, parameters_of
from signsub.kinds.features import OF_ANGLES, Feature, Offer
from signsub.kinds.hubbard import Hubbard
from signsub.kinds.scalars import Bose, Phi4
from signsub.options import limits, values
from signsub.options.problems import Problem
from signsub.options.requirements import (
    require_count,
    require_even,
    require_positive,
)
from signsub.options.values import Number, Whole

# A key of a spec that only a built model knows. With its space, no field of a user's class can be taken for it.
BLOCK_RANK = "block rank"

QUADRATURE = "signsub.models.quadrature:integrate"
MOST_QUADRATURE_NODES = 600_000
LEAST_VACUUM_NT = 16
# At weaker coupling the density's bosonic form is the noisier: its variance grows as 1/g², and the other's vanishes.
LEAST_BOSONIC_G2 = 0.5


class AuxiliaryField(ModelKind):
    """Fermions that repel through an angle on each link."""

    members: ClassVar[tuple[str, ...]] = (*ModelKind.members, "bosonic_action", "stiffness")
    least_axes = 2
    most_sites = limits.FERMION_SITES
    fixed_variables = "an angle on each link"
    mass: Annotated[Number, Field(ge=0, le=1000)] = 0.05
    g2: Annotated[Number, Field(le=10**6)] = 1.0
    mu: values.ChemicalPotential

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse a coupling that does not repel."""
        require_positive("g2", model["g2"])

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Add what follows from the determinant."""
        offer = super().offer(model)
        if not keeps(model, ACTION):
            lost = Feature.BLOCKS, Feature.CAVITY_TERMS, Feature.LINEAR_LINKS, Feature.BOSONIC_DENSITY
            return offer.without(*lost, because=f"that takes a model with no action of its own, unlike {model['kind']}")
        offer = offer.adding(Feature.BOSONIC_DENSITY)
        if cls.degree(model) == 1:
            return offer.adding(Feature.LINEAR_LINKS)
        return offer.without(
            Feature.LINEAR_LINKS,
            because=f"with blocks of rank {model.get(BLOCK_RANK, 1)} and flavours = {model.get('flavours', 1)} it has "
            f"degree {cls.degree(model)}. That would need ⟨U²⟩ < ⟨U⟩², and no real link has it; use smile with gated",
        )

    @classmethod
    def degree(cls, model: Spec) -> int:
        """Return the highest power of one link in the weight. Only a model that is built knows its blocks' rank."""
        return model.get(BLOCK_RANK, 1)


class Fermions(AuxiliaryField):
    """Fermions that are declared by their blocks: what a subclass of `signsub.FermionModel` inherits."""

    implementation = "signsub.models.fermions:FermionModel"
    weight_kind = weights.FermionLinks
    further_weight_kinds = (weights.GaugeLinks,)
    members = (*ACTION, *BLOCKS, "exact")
    flavours: Annotated[Whole, Field(le=8)] = 1

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse a broken number of flavours, and a gap among the axes."""
        super().check(model)
        require_count("flavours", model["flavours"])
        if "nz" in model and "ny" not in model:
            raise Problem("a lattice with nz needs ny too")

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Add the determinant in closed form."""
        offer = super().offer(model)
        if keeps(model, FERMION_ACTION):
            offer = offer.adding(Feature.BLOCKS)
        return offer.adding(Feature.CAVITY_TERMS) if keeps(model, ACTION) else offer

    @classmethod
    def weight_kind_of(cls, model: Spec) -> type[weights.WeightKind]:
        """A link action keeps the determinant in closed form."""
        has_link_action_alone = keeps(model, FERMION_ACTION) and not keeps(model, [LINK_ACTION])
        return weights.GaugeLinks if has_link_action_alone else super().weight_kind_of(model)

    @classmethod
    def two_point(cls, model: Spec) -> str | None:
        """Name the fermion's propagator. A link action may well have a gauge symmetry, which makes that zero."""
        return f"{TWO_POINT}:Propagator" if keeps(model, [LINK_ACTION]) else None

    @classmethod
    def degree(cls, model: Spec) -> int:
        """Each flavour has a determinant."""
        return super().degree(model) * model["flavours"]

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the quadrature, if it has few enough nodes."""
        links = cls.sites(model) * len(values.extents_in(model))
        log_nodes = links * math.log(2 * max(cls.degree(model), 1) + 1)
        return QUADRATURE if keeps(model, ACTION) and log_nodes <= math.log(MOST_QUADRATURE_NODES) else None

    @classmethod
    def solutions(cls) -> list[str]:
        """Add the quadrature."""
        return [*super().solutions(), QUADRATURE]

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """The compiled code depends on the number of axes alone."""
        extents = {"nt": 2, "nx": 2} | dict.fromkeys(values.extents_in(model), 2)
        return {"kind": "thirring", "mass": 1.0, "g2": 1.0, "mu": 0.0} | extents


class _Staggered(AuxiliaryField):
    """What the Thirring models of any dimension share."""

    @classmethod
    def check(cls, model: Spec) -> None:
        super().check(model)
        if "lattice" in cls.model_fields:
            require_even("lattice", *(model[key] for key in values.EXTENT_KEYS if key in model))
        else:
            require_even("nt", model["nt"])

    @classmethod
    def prefers_bosonic_density(cls, model: Spec) -> bool:
        return keeps(model, ["stiffness"]) and model["g2"] >= LEAST_BOSONIC_G2

    @classmethod
    def _transfer_matrix(cls, model: Spec) -> str | None:
        """Name the formula, if the lattice is narrow enough for it."""
        is_narrow = cls.sites(model) // model.get("nt", 1) <= MOST_SOLVED_SITES
        return cls.formula if is_narrow and keeps(model, ACTION + BLOCKS) else None


class Thirring(_Staggered, Fermions):
    """The staggered Thirring model in 1+1, 2+1 or 3+1 dimensions."""

    implementation = "signsub.models.thirring:Thirring"
    formula = "signsub.exact.partition:solve_thirring"
    words = "Thirring model"
    lattice: values.FermionLattice

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Add what holds for the staggered blocks alone."""
        offer = super().offer(model)
        if not keeps(model, ACTION + BLOCKS):
            return offer
        offer = offer.adding(Feature.STAGGERED)
        if model.get("mu") != 0:
            return offer.without(Feature.LONG_VACUUM, because="this is dense matter: use mu 0")
        if "ny" in model or model["flavours"] != 1:
            return offer.without(Feature.LONG_VACUUM, because="the fits are for one flavour in 1+1 dimensions only")
        if model.get("nt", 0) < LEAST_VACUUM_NT:
            return offer.without(
                Feature.LONG_VACUUM, because=f"that takes nt ≥ {LEAST_VACUUM_NT}, not {model.get('nt')}"
            )
        return offer.adding(Feature.LONG_VACUUM)

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the transfer matrix for one flavour of staggered fermions, and else the quadrature."""
        if keeps(model, BLOCKS) and model["flavours"] == 1:
            return cls._transfer_matrix(model)
        return super().solution(model)


class Discrete(_Staggered):
    """The Thirring model with two angles a link."""

    implementation = "signsub.models.discrete:DiscreteThirring"
    weight_kind = weights.TwoAngleLinks
    members = Fermions.members
    formula = "signsub.exact.partition:solve_discrete"
    words = "two-valued Thirring model"
    lattice: values.FermionLattice

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse more flavours, which the class has a field for."""
        one_flavour = {"flavours": 1}
        Thirring.check(one_flavour | model)
        if model.get("flavours", 1) != 1:
            raise Problem("two-valued links stand for the Thirring model with one flavour only", "flavours")

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Take away what needs continuous angles."""
        offer = super().offer(model)
        reason = f"the links of {offer.owner} take two values: they are no continuous angles, and cannot be deformed"
        offer = offer.without(*OF_ANGLES, Feature.CAVITY_TERMS, because=reason)
        if keeps(model, ACTION):
            offer = offer.adding(Feature.BLOCKS, Feature.TWO_ANGLES)
        return offer.adding(Feature.STAGGERED) if keeps(model, ACTION + BLOCKS) else offer

    @classmethod
    def two_point(cls, model: Spec) -> str | None:
        """Name the fermion's propagator."""
        return Fermions.two_point(model)

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the transfer matrix."""
        return cls._transfer_matrix(model)

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """Return the smallest lattice with as many axes."""
        return Thirring.miniature(model) | {"kind": "discrete"}


class Mechanics(_Staggered):
    """The Thirring model in 0+1 dimensions."""

    implementation = "signsub.models.mechanics:Mechanics"
    formula = "signsub.exact.closed_forms:solve_mechanics"
    words = "0+1d Thirring model"
    spellings: ClassVar[dict[str, str]] = {"lattice": "nt"}
    nt: values.Extent

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """Return the shortest ring."""
        return {"kind": "mechanics", "nt": 2, "mass": 1.0, "g2": 1.0, "mu": 0.0}


class Toy(ModelKind):
    """The one-angle weight cos θ + ε."""

    implementation = "signsub.models.toy:Toy"
    formula = "signsub.exact.closed_forms:solve_toy"
    words = r"toy model $\cos\theta+\epsilon$"
    epsilon: values.Positive

    @classmethod
    def two_point(cls, model: Spec) -> str | None:
        """It has no time."""
        return None


MODELS: dict[str, type[ModelKind]] = {
    "thirring": Thirring,
    "discrete": Discrete,
    "mechanics": Mechanics,
    "toy": Toy,
    "hubbard": Hubbard,
    "phi4": Phi4,
    "bose": Bose,
}
PARENTS = MODELS | {"fermions": Fermions, "model": ModelKind}
"""The kinds that a user's class can inherit."""


def of_model(spec: Spec) -> type[ModelKind]:
    """Return the kind of a model's spec. A user's class has its parent's."""
    return PARENTS.get(spec.get(PARENT) or spec["kind"], ModelKind)


def kinds_behind(spec: Spec) -> list[type[ModelKind]]:
    """Return the kinds whose code a model may run. A user's file may use more than its class's parent."""
    return [PARENTS[name] for name in spec[MENTIONS]] if MENTIONS in spec else [of_model(spec)]


def completed(spec: Spec) -> Spec:
    """Return a model's spec with the defaults of a user's class, which the config leaves to that class.

    A default also stands in for a word where a number belongs. That is refused once the class is built.
    """
    filled = dict(spec)
    for key, default in spec.get(DEFAULTS, {}).items():
        if key not in spec or (isinstance(default, Real) and not isinstance(spec[key], Real)):
            filled[key] = default
    return of_model(spec).with_derived(filled)


def naming_parameters(spec: Spec) -> Spec:
    """Return the parameters that make a model's seeds and file names. The paper's one flavour goes without saying."""
    parameters = parameters_of(spec)
    if spec["kind"] in MODELS and parameters.get("flavours") == 1:
        del parameters["flavours"]
    for key in of_model(spec).idle_keys(spec):
        del parameters[key]
    return parameters

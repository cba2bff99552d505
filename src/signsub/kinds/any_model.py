"""What every kind of model states.

A kind's methods take a model's spec. That of a user's subclass names the members that it overrides, and it keeps all
that does not rest on those.
"""

from collections.abc import Iterable
from typing import ClassVar, Self

from pydantic import model_validator

from signsub.kinds.base import OVERRIDES, Kind, Spec
from signsub.kinds.features import Feature, Offer
from signsub.kinds.weights import RealFields, WeightKind
from signsub.options import limits, values
from signsub.options.base import MODEL_KEYS

# Members of a model's class. Whoever overrides one of the first has another action than the blocks of K give.
FERMION_ACTION = ("action", "matrix", "bosonic_action")
LINK_ACTION = "link_action"  # but with this alone, the blocks still give the determinant
ACTION = (*FERMION_ACTION, LINK_ACTION)
BLOCKS = ("link_blocks", "site_block", "stiffness")

TWO_POINT = "signsub.observables.two_point"

MOST_SOLVED_SITES = 8  # of a time slice, for the Thirring model's transfer matrix


def says_real(variables: object) -> bool:
    """Return whether a member `variables` declares real fields. A user's class may hold anything under that name."""
    return isinstance(variables, str) and variables == "real"


def declared_variables(variables: object) -> Spec:
    """Return what a spec holds of a class's member `variables`."""
    return {"variables": "real"} if says_real(variables) else {}


def keeps(model: Spec, members: Iterable[str]) -> bool:
    """Return whether these members of a model's class are all still its parent's."""
    return set(members).isdisjoint(model.get(OVERRIDES, ()))


class ModelKind(Kind):
    """Any action on angles or on real fields: what a subclass of `signsub.Model` inherits."""

    implementation: ClassVar[str] = "signsub.models.base:Model"
    weight_kind: ClassVar[type[WeightKind]] = WeightKind  # as long as the model keeps its action
    further_weight_kinds: ClassVar[tuple[type[WeightKind], ...]] = ()  # that a user's subclass may have
    formula: ClassVar[str | None] = None  # the function that solves it exactly
    fixed_variables: ClassVar[str | None] = None  # words for its variables, if a subclass cannot choose others
    least_axes: ClassVar[int] = 1  # of the `lattice` of a user's subclass
    most_sites: ClassVar[int] = limits.SITES  # likewise
    undeformed_words: ClassVar[str] = "real plane"
    leading_keys: ClassVar[tuple[str, ...]] = ()  # its keys that a table shows first
    optional_keys: ClassVar[tuple[str, ...]] = ()  # shown only if given; a subclass may use these names as it likes
    observables: ClassVar[tuple[str, ...]] = ()  # beside the density and the condensate
    members: ClassVar[tuple[str, ...]] = ("action", "exact")  # of its class, on which its offer rests
    # Another model's key is in the right section, so a list of this model's keys helps more than a hint.
    hints: ClassVar[dict[str, str]] = {key: hint for key, hint in Kind.hints.items() if key not in MODEL_KEYS}
    list_hints: ClassVar[dict[str, str]] = {}  # what else someone may want who gives a list for one number

    @model_validator(mode="after")
    def _defines_a_model(self) -> Self:
        self.check(self.spec())
        return self

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse parameters that define no model. The fields' limits hold for a config, and this for the class too."""

    @classmethod
    def with_derived(cls, model: Spec) -> Spec:
        """Return a spec with the keys that follow from its others."""
        return model

    @classmethod
    def idle_keys(cls, model: Spec) -> list[str]:
        """Return those keys of a spec without which it is the same model."""
        return []

    @classmethod
    def seeks_filling(cls, model: Spec) -> bool:
        """Return whether its μ has yet to be found, from its `filling`."""
        return False

    @classmethod
    def at_found_mu(cls, model: Spec, mu: float) -> Spec:
        """Return a spec with this μ in place of its `filling`."""
        return {key: value for key, value in model.items() if key != "filling"} | {"mu": mu}

    @classmethod
    def has_real_fields(cls, model: Spec) -> bool:
        """Return whether the model's variables are real numbers."""
        return says_real(model.get("variables"))

    @classmethod
    def weight_kind_of(cls, model: Spec) -> type[WeightKind]:
        """Return the kind of the model's weight on its own variables."""
        general = RealFields if cls.has_real_fields(model) else WeightKind
        return cls.weight_kind if keeps(model, ACTION) and issubclass(cls.weight_kind, general) else general

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Return what the model offers to a method."""
        offer = Offer(f"the model {model['kind']}")
        offer = offer.adding(Feature.CONTINUOUS, Feature.GRADIENT, Feature.CURVATURE)
        offer = offer.adding(Feature.NEIGHBOURS, Feature.OPTIONAL_INPUTS)
        if cls.has_real_fields(model):
            offer = offer.adding(Feature.REAL_FIELDS).without(Feature.ANGLES, because=f"{offer.owner} has real fields")
            reason = "on real fields it sees only a few sums over the lattice"
            offer = offer.without(Feature.NEIGHBOURS, Feature.OPTIONAL_INPUTS, because=reason)
        else:
            variables = cls.fixed_variables or "angles"
            offer = offer.adding(Feature.ANGLES).without(Feature.REAL_FIELDS, because=f"{offer.owner} has {variables}")
        offer = offer.adding(Feature.UNCHANGED, Feature.OVERLAP, Feature.UNTRAINED_DENSITY)
        offer = offer.without(Feature.BOSONIC_DENSITY, because=f"{offer.owner} has no bosonic form: only fermions do")
        if cls.two_point(model):
            offer = offer.adding(Feature.TWO_POINT)
        else:
            reason = f"{offer.owner} has none. For that of an operator of yours, write a signsub.Correlator"
            offer = offer.without(Feature.TWO_POINT, because=reason)
        if "mu" in model:
            offer = offer.adding(Feature.MU)
        else:
            offer = offer.without(Feature.MU, because=f"{offer.owner} is given no mu")
        if cls.solution(model) or not keeps(model, ["exact"]):
            return offer.adding(Feature.KNOWN_Z)
        reach = f"up to {MOST_SOLVED_SITES} sites a time slice for thirring, or two flavours on 2x2"
        return offer.without(Feature.KNOWN_Z, because=f"{offer.owner} has no exact solution here. There is one {reach}")

    @classmethod
    def two_point(cls, model: Spec) -> str | None:
        """Name the class of the model's own correlator, if it has one."""
        if cls.has_real_fields(model):
            return f"{TWO_POINT}:Field"
        return None if cls.fixed_variables else f"{TWO_POINT}:Spin"

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the function that solves the model exactly, if that is in reach."""
        return cls.formula if keeps(model, ACTION + BLOCKS) else None

    @classmethod
    def solutions(cls) -> list[str]:
        """Name every function that `solution` may."""
        return [cls.formula] if cls.formula else []

    @classmethod
    def prefers_bosonic_density(cls, model: Spec) -> bool:
        """Return whether that form is known to be the quieter one under a subtraction."""
        return False

    @classmethod
    def sites(cls, model: Spec) -> int:
        """Return the number of sites, in space and time."""
        return values.sites(model)

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """Return a tiny model that runs the same compiled code, as far as one is known."""
        return {"kind": "toy", "epsilon": 1.0}

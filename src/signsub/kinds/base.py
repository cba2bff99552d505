"""What every kind states: its options with their defaults and limits, and the code that implements it."""

from enum import Enum
from typing import Any, ClassVar

from signsub.kinds.features import Feature, Offer
from signsub.options import values
from signsub.options.base import Options

Spec = dict[str, Any]
"""One model, contour, subtraction or observable as plain data: its `kind`, and a value for each option."""

# These steer a training; every other option goes to the implementation's constructor.
TRAINING_KEYS = ("training", "care", "steps", "batch", "rate", "pool", "warm_start")

# What the spec of a user's model holds of its class. A key with a space cannot be one of that class's fields.
PARENT = "parent kind"  # the kind that it inherits
OVERRIDES = "own members"  # the members of that kind's class which it replaces
DEFAULTS = "own defaults"  # the values of the fields that the config leaves out
MENTIONS = "kinds in its code"  # the kinds whose classes its files name
AXES = "lattice axes"  # how many extents its `lattice` was given
GRAPH_NAME = "graph name"  # what a user calls a model's graph; like the keys above, it is part of no seed
CODE_KEYS = ("file", "source_digest", "class", PARENT, OVERRIDES, DEFAULTS, MENTIONS, AXES, GRAPH_NAME)


def parameters_of(spec: Spec) -> Spec:
    """Return a spec without a user's code: moving its file changes nothing, and editing it keeps the seeds."""
    return {key: value for key, value in spec.items() if key not in CODE_KEYS}


def shown_parameters(spec: Spec) -> Spec:
    """Return the parameters as tables and paths show them: a list as text, and a graph by its name if it has one."""
    shown = {key: values.as_cell(value) for key, value in parameters_of(spec).items()}
    return shown | {"graph": spec[GRAPH_NAME]} if GRAPH_NAME in spec else shown


def is_own(spec: Spec) -> bool:
    """Return whether a spec is of a user's class."""
    return ":" in spec["kind"]


class Kind(Options):
    """The options of one kind are its fields. Its code is named, not imported, to keep torch out of the config."""

    words: ClassVar[str | None] = None  # what a figure calls it, if not by its name
    spellings: ClassVar[dict[str, str]] = {}  # other names of its keys
    stand_ins: ClassVar[dict[str, str]] = {}  # for some keys, another that may be given in its place

    @classmethod
    def default(cls, key: str) -> Any:
        """Return the default of an option."""
        return cls.model_fields[key].default

    @classmethod
    def defaults(cls) -> Spec:
        """Return every option that has a default."""
        return {key: field.default for key, field in cls.model_fields.items() if not field.is_required()}

    def unused(self) -> set[str]:
        """Return the keys that have no effect beside the others, and so must not split the cache."""
        return set()

    def spec(self) -> Spec:
        """Return the options that count, as plain data, with a lattice as its extents and a graph as its bonds."""
        options = self.model_dump(mode="json", exclude={"warm_start", *self.unused()})
        graph = options.get("graph")
        if isinstance(graph, dict):
            options |= {"graph": graph["bonds"], GRAPH_NAME: graph["name"]}
        lattice = options.pop("lattice", None)
        if lattice is None:
            return options
        extents = dict(zip(values.EXTENT_KEYS, values.extents(lattice), strict=False))
        return extents | options


class Learns(Enum):
    """What the training of a method sets."""

    NOTHING = "nothing"
    COEFFICIENTS = "a few coefficients"
    NETWORK = "a network"


class MethodKind(Kind):
    """A contour or a subtraction."""

    needs: ClassVar[tuple[Feature, ...]] = ()
    needs_one_of: ClassVar[tuple[Feature, ...]] = ()
    option_needs: ClassVar[dict[str, Feature]] = {}  # what an option needs, unless it has its default
    learns: ClassVar[Learns] = Learns.NOTHING

    @classmethod
    def offer(cls, given: Offer) -> Offer:
        """Return what is on offer once this part is in place."""
        return given

    @classmethod
    def suited_to(cls, spec: Spec, offer: Offer, variables: int) -> Spec:
        """Return the spec with those defaults that depend on the model, which has so many variables."""
        return spec

    @classmethod
    def trainer(cls, spec: Spec) -> str | None:
        """Name the function or class that gives its trainer, if it has anything to learn."""
        return None

    @classmethod
    def training_steps(cls, spec: Spec) -> float | None:
        """Return about how many steps its training takes; None for a fit in one step."""
        return spec.get("steps")

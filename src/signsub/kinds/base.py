"""What every kind states: its options with their defaults, what it needs, and the class that implements it."""

from typing import Any, ClassVar

from signsub.options import values
from signsub.options.base import Options

# These steer a training; every other option goes to the implementation's constructor.
TRAINING_KEYS = ("training", "care", "steps", "batch", "rate", "pool", "warm_start")
# What a spec holds of a user's class beside its parameters; the last is how many extents its `lattice` was given.
CODE_KEYS = ("file", "source_digest", "class", "lattice axes")
BINARY_LINKS, HIRSCH_FIELD = "the binary contour", "the Hubbard model"  # where variables are flipped

Spec = dict[str, Any]


def parameters_of(spec: Spec) -> Spec:
    """Return a spec without a user's code: moving its file changes nothing, and editing it keeps the seeds."""
    return {key: value for key, value in spec.items() if key not in CODE_KEYS}


def is_own(spec: Spec) -> bool:
    """Return whether a spec is of a user's class."""
    return ":" in spec["kind"]


class Kind(Options):
    """The options of one kind. Its implementation is named, not imported, to keep torch out of the config."""

    implementation: ClassVar[str]

    def unused(self) -> set[str]:
        """Return the keys that have no effect beside the others, and so must not split the cache."""
        return set()

    def spec(self) -> Spec:
        """Return the options that count, as plain data, with a lattice as its extents."""
        options = self.model_dump(mode="json", exclude={"warm_start", *self.unused()})
        if (lattice := options.pop("lattice", None)) is None:
            return options
        return dict(zip(values.EXTENT_KEYS, values.extents(lattice), strict=False)) | options


class ModelKind(Kind):
    """A model. The defaults here, and in the next two classes, are what is assumed of a user's own."""

    two_valued: ClassVar[bool] = False
    has_bosonic_density: ClassVar[bool] = False
    hirsch_field: ClassVar[bool] = False  # whether it has that in place of angles
    leading_keys: ClassVar[tuple[str, ...]] = ()  # its keys that a table shows first
    observables: ClassVar[tuple[str, ...]] = ()  # beside the density and the condensate

    @classmethod
    def miniature(cls, spec: Spec) -> Spec | None:
        """Return a tiny model whose flips run the same compiled code, if one is known."""
        return None


class MethodKind(Kind):
    """A contour or a subtraction."""

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Return why it cannot work on this model, if so."""
        return None


class ContourKind(MethodKind):
    """A contour."""

    implementation = "signsub.contours.own:own_contour"
    deforms: ClassVar[bool] = True
    dense_jacobian: ClassVar[bool] = False
    binary_links: ClassVar[bool] = False  # whether it has real, two-valued links in place of the angles


class SubtractionKind(MethodKind):
    """A subtraction."""

    implementation = "signsub.subtractions.own:OwnField"
    two_valued: ClassVar[bool] = False  # whether it is for such links, and for no others
    fills_empty_regions: ClassVar[bool] = False  # whether it puts weight where the bare ensemble has none
    trains_numerators: ClassVar[bool] = False
    has_kernels: ClassVar[bool] = False  # whether it has compiled code of its own

    @classmethod
    def uses_raw_gradient(cls, spec: Spec) -> bool:
        """Return whether it is built from ∇S as it stands, which diverges at the zeros of the weight."""
        return False

    @classmethod
    def conflict_on_flips(cls, spec: Spec, where: str) -> str | None:
        """Return why it cannot work on `where`, which has two-valued variables in place of angles, if so."""
        return f"{spec['kind']} needs the model's own angles, and {where} has none; it takes 'gated' or 'linear'"

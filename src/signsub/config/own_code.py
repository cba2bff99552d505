"""A user's class in the config, "file.py:Class". Its file is read here, but never run."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, field_validator, model_validator

from signsub.config import columns
from signsub.config.list_keys import list_depths
from signsub.config.parents import inheritance_of
from signsub.graphs import NamedGraph, is_several_graphs, read_graph
from signsub.kinds.any_model import ModelKind
from signsub.kinds.base import AXES, CODE_KEYS, PARENT, TRAINING_KEYS, Kind, Spec
from signsub.kinds.contours import UsersContour
from signsub.kinds.models import kinds_behind, of_model
from signsub.kinds.subtractions import UsersSubtraction
from signsub.options import values
from signsub.options.problems import Problem, shown, under
from signsub.source_files import helpers_of, own_digest


class Own(Kind):
    """The keys of a user's class: any scalars or lists of them, beside those that we read."""

    model_config = ConfigDict(extra="allow")
    taken: ClassVar[frozenset[str]] = frozenset(
        (*columns.MEASURED, *columns.DESCRIPTIVE, *columns.BOOKKEEPING, *TRAINING_KEYS, *CODE_KEYS, "coefficients")
    )
    depths: ClassVar[dict[str, int]] = {}  # the levels of lists in one value of each key that the class declares

    @classmethod
    def identify(cls, kind: str | type, folder: Path) -> Spec:
        """Return the keys of a spec that say which class it is."""
        return identify(kind, folder)

    @classmethod
    def for_class(cls, identity: Spec) -> type[Self]:
        """Return the reader of one class's keys."""
        reader: type[Self] = type(cls.__name__, (cls,), {"__module__": __name__})
        reader.depths = list_depths(identity)
        return reader

    @classmethod
    def is_axis(cls, key: str, value: Any) -> bool:
        """Where the class takes a list, only a list of such lists is an axis."""
        if cls.depths.get(key):
            return values.depth_of(value) > cls.depths[key]
        return super().is_axis(key, value)

    @classmethod
    def _own_value(cls, key: str, value: Any) -> Any:
        return values.nested(value)

    @model_validator(mode="before")
    @classmethod
    def _convert_own_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        converted = {}
        for key in sorted(given.keys() - cls.model_fields.keys()):
            with under(key):
                if key in cls.taken or not key.isidentifier():
                    raise Problem("a key of your own class must be a Python name that no other column of the table has")
                converted[key] = cls._own_value(key, given[key])
        return converted | {key: given[key] for key in cls.model_fields if key in given}


class OwnContour(UsersContour, Own):
    """The keys of a user's contour."""


class OwnSubtraction(UsersSubtraction, Own):
    """The keys of a user's subtraction."""


class OwnModel(Own):
    """The keys of a user's model, whose lattice may have any parity."""

    taken = columns.RESERVED
    has_graph: ClassVar[bool] = False  # whether its key `graph` may be the Hubbard model's
    parent: ClassVar[type[ModelKind]] = ModelKind  # the kind whose limits its lattice has
    lattice: values.Lattice | None = None
    nt: values.Extent | None = None
    nx: values.Extent | None = None
    mu: values.ChemicalPotential | None = None
    mass: values.Number | None = None

    @classmethod
    def identify(cls, kind: str | type, folder: Path) -> Spec:
        """Add the kind that the class inherits."""
        identity = identify(kind, folder)
        return identity | inheritance_of(identity) if "file" in identity else identity

    @classmethod
    def for_class(cls, identity: Spec) -> type[Self]:
        """Add the graph of a model that inherits one, or whose text does not tell."""
        reader = super().for_class(identity)
        reader.parent = of_model(identity)
        parents = [of_model(identity)] if PARENT in identity else kinds_behind(identity)
        reader.has_graph = not reader.depths.get("graph") and any("graph" in kind.model_fields for kind in parents)
        if reader.has_graph and PARENT in identity and "nx" not in reader.depths:
            reader.spellings = of_model(identity).spellings  # with no `nx` to set, `lattice` can only mean `graph`
        return reader

    @classmethod
    def is_axis(cls, key: str, value: Any) -> bool:
        """One graph may itself be a list, or a mapping."""
        return is_several_graphs(value) if cls.has_graph and key == "graph" else super().is_axis(key, value)

    @classmethod
    def _own_value(cls, key: str, value: Any) -> Any:
        # Text stays as it was typed, since the seeds follow from it.
        if cls.has_graph and key == "graph" and isinstance(value, list | tuple | Mapping | NamedGraph):
            return read_graph(value)
        return super()._own_value(key, value)

    @field_validator("lattice", mode="before")
    @classmethod
    def _suits_the_parent(cls, lattice: Any) -> Any:
        if lattice is not None:
            values.extents(lattice, cls.parent.least_axes, cls.parent.most_sites)
        return lattice

    @model_validator(mode="after")
    def _one_lattice(self) -> Self:
        set_by_lattice = values.EXTENT_KEYS[: len(values.extents(self.lattice))] if self.lattice else ()
        if any(getattr(self, key, None) for key in set_by_lattice):
            raise Problem(f"give either lattice, or {' and '.join(set_by_lattice)}")
        values.extents(f"{self.nt or 1}x{self.nx or 1}", most_sites=self.parent.most_sites)
        return self

    def unused(self) -> set[str]:
        """A key that is not given is left to the class."""
        return {key for key in OwnModel.model_fields if getattr(self, key) is None}

    def spec(self) -> Spec:
        """Return the options, and how many axes the class must have if that is more than the usual two."""
        axes = len(values.extents(self.lattice)) if self.lattice else 0
        return super().spec() | ({AXES: axes} if axes > 2 else {})


def names_own_class(kind: Any) -> bool:
    """Tell whether a kind is a class, or names one in a file, rather than a built-in one."""
    return isinstance(kind, type) or (isinstance(kind, str) and (":" in kind or ".py" in kind))


def written(identity: Spec) -> str:
    """Return a kind as a config spells it, with its whole path."""
    return f"{identity['file']}:{identity['kind'].rpartition(':')[2]}" if "file" in identity else identity["kind"]


def identify(kind: str | type, folder: Path) -> Spec:
    """Return the kind without its folder, the file's absolute path and the digest of its code; or a given class."""
    if isinstance(kind, type):
        return {"kind": f"{kind.__module__}:{kind.__name__}", "class": kind}
    file, _, name = (part.strip() for part in kind.rpartition(":"))
    if not file.endswith(".py") or not name.isidentifier() or values.flaw_of(file):
        raise Problem(f'expected "file.py:Class" for a class of your own, found {shown(kind)}')
    path = (folder / file).absolute()
    try:
        digest = own_digest(path)
    except OSError as error:
        raise Problem(f"cannot read the file {error.filename}: {error.strerror}") from None
    return {"kind": f"{path.name}:{name}", "file": str(path), "source_digest": digest}


def check_helpers(parts: Iterable[Spec]) -> None:
    """Refuse files that run side by side and import different modules of one name: Python would mix them up."""
    origins: dict[str, str | None] = {}
    for part in (part for part in parts if "file" in part):
        for name, module in helpers_of(part["file"], part["source_digest"]).items():
            if origins.setdefault(name, module.origin) != module.origin:
                raise Problem(f"{origins[name]} and {module.origin} are both imported as {name}; rename one of them")

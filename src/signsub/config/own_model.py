"""A user's model in the config, `kind: "file.py:Class"`. Its file is read here, but never run."""

from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from signsub.config import columns, values
from signsub.config.kinds import Kind, Spec
from signsub.config.problems import Problem, shown, under
from signsub.source_files import own_digest


class OwnModel(Kind):
    """The keys of a user's model: any scalars, with a lattice of any parity."""

    model_config = ConfigDict(extra="allow")
    lattice: values.Lattice | None = None
    nt: values.Extent | None = None
    nx: values.Extent | None = None
    mu: values.ChemicalPotential | None = None
    mass: values.Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _convert_own_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        converted = {}
        for key in sorted(given.keys() - cls.model_fields.keys()):
            with under(key):
                if key in columns.RESERVED or not key.isidentifier():
                    raise Problem("a model's key must be a Python name that no other column of the table has")
                converted[key] = values.scalar(given[key])
        return converted | {key: given[key] for key in cls.model_fields if key in given}

    @model_validator(mode="after")
    def _one_lattice(self) -> Self:
        if self.lattice and (self.nt or self.nx):
            raise Problem("give either lattice, or nt and nx")
        values.extents(f"{self.nt or 1}x{self.nx or 1}")
        return self

    def unused(self) -> set[str]:
        """A key that is not given is left to the class."""
        return {key for key in OwnModel.model_fields if getattr(self, key) is None}


def is_own_model(kind: Any) -> bool:
    """Tell whether a kind names a file rather than a built-in model."""
    return isinstance(kind, str) and (":" in kind or ".py" in kind)


def identify(kind: str, folder: Path) -> Spec:
    """Return the kind without its folder, the file's absolute path and the digest of its code."""
    file, _, name = (part.strip() for part in kind.rpartition(":"))
    if not file.endswith(".py") or not name.isidentifier() or values.flaw_of(file):
        raise Problem(f'expected "file.py:Class" for a model of your own, found {shown(kind)}')
    path = (folder / file).absolute()
    try:
        digest = own_digest(path)
    except OSError as error:
        raise Problem(f"cannot read the model's file {error.filename}: {error.strerror}") from None
    return {"kind": f"{path.name}:{name}", "file": str(path), "source_digest": digest}

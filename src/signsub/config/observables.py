"""A study's `observables`. Their names and labels are read from the file's text, which is never run here."""

from pathlib import Path
from typing import Any

from signsub.config import columns
from signsub.config.own_code import identify, names_own_class
from signsub.config.parents import COMPUTED, bases_of, import_behind, members_of
from signsub.kinds.base import Spec
from signsub.observable import name_and_label, named_axes
from signsub.options import values
from signsub.options.problems import Problem, shown
from signsub.source_files import helpers_of

# Names of a measurement's series, and of what a figure draws.
_TAKEN = (
    *("weight", "modulus", "change", "log_root_ratio", "log_bridge", "im_action", "density_bosonic"),
    *("lattice", "histogram", "flavours", "mass", "g2", "mu", *values.EXTENT_KEYS),
)


def read_observables(entry: Any, folder: Path) -> tuple[Spec, ...]:
    """Return each observable's identity, with its `name` and `label`, and any `axes`."""
    found: dict[str, Spec] = {}
    for item in values.listed(entry):
        if not names_own_class(item):
            raise Problem(
                f'expected "file.py:Class" of an observable of your own, found {shown(item)}. '
                "The density and the condensate need no listing"
            )
        identity = identify(item, folder)
        class_name = identity["kind"].rpartition(":")[2]
        members = vars(item) if isinstance(item, type) else _constants(Path(identity["file"]), class_name)
        name, label = name_and_label(class_name, members)
        if not _is_free(name) or name in found:
            raise Problem(f"{class_name} cannot have the column {shown(name)}; give the class another `name`")
        found[name] = identity | {"name": name, "label": values.label(label)}
        if axes := named_axes(item.axes if isinstance(item, type) and hasattr(item, "axes") else _axes(identity)):
            found[name]["axes"] = list(axes)
    return tuple(found.values())


def _is_free(name: Any) -> bool:
    if not (isinstance(name, str) and name.isidentifier()) or name in columns.RESERVED or name in _TAKEN:
        return False
    return not name.startswith(("phase", "correlator_")) and not name.endswith(columns.RESULT_ENDINGS)


def _axes(identity: Spec) -> object:
    """Return the member `axes` as far as the text shows it: that of the class, or of a base in a user's file."""
    if "file" not in identity:
        return None
    helpers = helpers_of(identity["file"], identity["source_digest"])
    lineage = [(Path(identity["file"]), identity["kind"].rpartition(":")[2])]
    for file, name in lineage:
        members = members_of(file, name)
        if "axes" in members:
            return members["axes"]
        for base in bases_of(file, name):
            module, _, base_name = import_behind(file, base).rpartition(".")
            origin = helpers[module].origin if module in helpers else None
            if (ancestor := (Path(origin or file), base_name)) not in lineage:
                lineage.append(ancestor)
    return ("t",) if any(name == "Correlator" for _, name in lineage) else None


def _constants(file: Path, class_name: str) -> dict[str, Any]:
    """Return the members of a class whose values are written out."""
    return {name: value for name, value in members_of(file, class_name).items() if value is not COMPUTED}

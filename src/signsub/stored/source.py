"""An `ensemble` entry as plain data: where its array is, the hash of its content, and how many samples it has."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from signsub.kinds.base import Spec
from signsub.options import values
from signsub.options.problems import Problem, refuse_unknown, shown, suggestion, under
from signsub.stored.arrays import naming_the_cause, open_array
from signsub.stored.digests import array_digest, file_digest

LATTICE_AXES = ("t", "x", "y", "z")
AXES = ("sample", "chain", "component", *LATTICE_AXES, "variable")


def read_source(entry: Any, folder: Path) -> Spec:
    """Read a file's name, an array, or a mapping that has one of those as its `file`."""
    given = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
    refuse_unknown(given, ["file", "axes", "dataset"], {"array": "Give an array as `file` too."})
    with under("axes"):
        axes = _read_axes(given.get("axes"))
    with under("dataset"):
        dataset = None if given.get("dataset") is None else values.label(given["dataset"])

    where: Any = given.get("file")
    if isinstance(where, str | os.PathLike):
        path = (folder / Path(where).expanduser()).absolute()
        array: Any = open_array(path, dataset)
        source = {"file": str(path), "dataset": array.dataset}
    elif hasattr(where, "__array__") or (isinstance(where, list) and where and hasattr(where[0], "__array__")):
        array = _as_array(where)
        source = {"array": array, "dataset": None}
    else:
        raise Problem(f"expected the name of one .npy, .npz or HDF5 file, found {shown(where)}")

    source |= {"axes": axes, "count": _count(array, axes, name_of(source))}
    return source | {"digest": digest_of(source)}


def name_of(source: Spec) -> str:
    """Return what a message calls an ensemble."""
    return source.get("file", "the array")


def digest_of(source: Spec) -> str:
    """Return the hash of what the ensemble holds just now."""
    if "array" in source:
        return array_digest(source["array"])
    with naming_the_cause(Path(source["file"])):
        return file_digest(Path(source["file"]))


def _as_array(given: Any) -> np.ndarray:
    try:
        return np.asarray(given.detach() if hasattr(given, "detach") else given)
    except (TypeError, ValueError) as error:
        raise Problem(f"NumPy cannot make one array of these configurations: {error}") from None


def _read_axes(entry: Any) -> list[str] | None:
    if entry is None:
        return None
    axes = [values.word(axis) for axis in values.listed(entry)]
    for axis in axes:
        if axis not in AXES:
            raise Problem(f"{shown(axis)} is no axis. {suggestion(str(axis), AXES)}")
        if axes.count(axis) > 1:
            raise Problem(f"the axis {axis!r} is listed twice")
    if "sample" not in axes:
        raise Problem("one axis must be `sample`")
    return axes


def _count(array: Any, axes: list[str] | None, name: str) -> int:
    """Return the number of samples, if the array can hold any."""
    if array.dtype.kind not in "biufc":
        raise Problem(f"{name} must hold real or complex numbers, not {array.dtype}")
    if axes and len(axes) != len(array.shape):
        raise Problem(
            f"{name} has the shape {array.shape}, so it needs {len(array.shape)} axes, not {len(axes)}", "axes"
        )
    if not array.shape or 0 in array.shape:
        raise Problem(f"{name} has the shape {array.shape}, and so holds no samples")
    lengths = dict(zip(axes or ["sample"], array.shape, strict=False))
    return lengths["sample"] * lengths.get("chain", 1)

"""HDF5 files that say what made them, and are checked when read."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import h5py
import numpy as np

from signsub.errors import FAILURE_STATUSES, StoreError
from signsub.files import FORMAT_VERSION, replacing

_PACKAGES = ("signsub", "h5py", "matplotlib", "numba", "numpy", "pandas", "pyerrors", "scipy", "snakemake", "torch")
_HDF5_ERRORS = (OSError, KeyError, RuntimeError, ValueError, TypeError)


@cache
def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that can change a result."""
    return {"python": python_version()} | {name: version(name) for name in _PACKAGES}


@dataclass(frozen=True)
class Header:
    """What made a file (`parameters`, `seed`, `versions`), and its small results (`notes`)."""

    parameters: dict[str, Any]
    seed: int
    notes: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=package_versions)

    def noting(self, **notes: Any) -> "Header":
        """Return the header with more notes."""
        return replace(self, notes=self.notes | notes)

    @property
    def failure(self) -> dict[str, str]:
        """{status: cause} if the work failed, as in {"diverged": "…"}; else empty."""
        return {status: self.notes[status] for status in FAILURE_STATUSES.values() if status in self.notes}


class Array(h5py.Dataset):
    """A stored array that is read in slices, and names its file when a slice is damaged."""

    def __getitem__(self, index: Any, new_dtype: Any = None) -> Any:
        try:
            return super().__getitem__(index, new_dtype=new_dtype)
        except OSError as error:
            raise _damaged(self.file.filename) from error


@dataclass(frozen=True)
class Stored:
    """An open file: its header, and its arrays by their full names."""

    header: Header
    arrays: dict[str, Array]

    def group(self, name: str) -> dict[str, Array]:
        """Return the arrays under `name`, without that prefix."""
        prefix = f"{name}/"
        return {key.removeprefix(prefix): array for key, array in self.arrays.items() if key.startswith(prefix)}


@contextmanager
def reading(path: Path) -> Iterator[Stored]:
    """Open a stored file without loading its arrays."""
    if not path.exists():
        raise StoreError(f"{path} is missing. To make it again, give it to the run as a target.")
    with _naming_the_file(path):
        file = h5py.File(path, "r", locking=False)
    with file:
        with _naming_the_file(path):
            stored = Stored(_header(file, path), _arrays(file))
        yield stored


def read(path: Path) -> tuple[Header, dict[str, np.ndarray]]:
    """Load a small file whole."""
    with reading(path) as stored:
        return stored.header, {name: np.asarray(array[()]) for name, array in stored.arrays.items()}


def read_header(path: Path) -> Header:
    """Load a file's header alone."""
    with reading(path) as stored:
        return stored.header


@contextmanager
def writing(path: Path, header: Header) -> Iterator[h5py.File]:
    """Yield a new file to fill, which appears at `path` only if all of it was written.

    The caller must be the only writer of `path`, as a job is while it holds its lock.
    """
    with replacing(path, holds_lock=True) as partial, _Sink(partial, "w+") as sink:
        try:
            with h5py.File(sink, "w", libver=("v110", "v110")) as file:
                file.attrs["format_version"] = FORMAT_VERSION
                for name, value in vars(header).items():
                    # Fixed-length text lives in the object's header, which HDF5 checksums.
                    file.attrs[name] = np.bytes_(json.dumps(value))
                yield file
        finally:
            if sink.failure is not None:
                raise sink.failure


def write(path: Path, header: Header, arrays: Mapping[str, np.ndarray] | None = None) -> None:
    """Store a small file whole."""
    with writing(path, header) as file:
        for name, array in (arrays or {}).items():
            can_have_checksum = np.ndim(array) > 0 and np.size(array) > 0  # HDF5 has none for scalars or empty arrays
            file.create_dataset(name, data=array, fletcher32=can_have_checksum)


class _Sink(io.FileIO):
    """A file that hides write errors from HDF5, which cannot close a file cleanly after one.

    The first error is kept in `failure`, to be raised once HDF5 has finished. Later writes are dropped.
    """

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.failure is None:
                written = super().write(rest)
                rest = rest[written:]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def _header(file: h5py.File, path: Path) -> Header:
    found = int(file.attrs["format_version"])
    if found > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {found}, and this signsub reads up to {FORMAT_VERSION}. "
            "Upgrade signsub, or delete the file and run again to recompute it."
        )
    return Header(**{name: json.loads(file.attrs[name]) for name in ("parameters", "seed", "notes", "versions")})


def _arrays(file: h5py.File) -> dict[str, Array]:
    names: list[str] = []
    file.visit(names.append)
    return {name: Array(file[name].id, readonly=True) for name in names if isinstance(file[name], h5py.Dataset)}


@contextmanager
def _naming_the_file(path: Path) -> Iterator[None]:
    """Turn an error of HDF5 into one that names the file and the remedy."""
    try:
        yield
    except PermissionError as error:
        raise StoreError(f"Cannot read {path}: permission denied.") from error
    except _HDF5_ERRORS as error:
        raise _damaged(path) from error


def _damaged(path: Path | str) -> StoreError:
    return StoreError(f"{path} is truncated or damaged. Delete it and run again to recompute it.")

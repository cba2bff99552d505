"""HDF5 files that say what made them, and are checked when read."""

import errno
import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import h5py
import numpy as np

from signsub.errors import FAILURE_STATUSES, DamagedFileError, StoreError
from signsub.files import FORMAT_VERSION, read_failure, replacing

_PACKAGES = ("signsub", "h5py", "matplotlib", "numba", "numpy", "pandas", "pyerrors", "scipy", "snakemake", "torch")
_HDF5_ERRORS = (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError, MemoryError)
# HDF5 has one sort of error for all that goes wrong. These words in it mean something other than damage.
_OTHER_CAUSES = {
    "memory allocation failed": os.strerror(errno.ENOMEM),
    "bad superblock version number": "it seems to be of a newer HDF5 format than this h5py reads",
    "plugin": "it needs a compression plugin that this h5py lacks",
}
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_WRITER_FLAGS = slice(11, 12)  # where in a file HDF5 notes that it is open for writing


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


class _Source(io.FileIO):
    """A file that HDF5 reads through Python, and that keeps in `failure` the system's error if there was one.

    Given a path, HDF5 would refuse a file that is open elsewhere for writing, or with another way of locking.
    """

    failure: OSError | None = None

    def readinto(self, buffer: Any, /) -> int:
        rest = memoryview(buffer).cast("B")
        size = len(rest)
        try:
            while rest and (count := super().readinto(rest)):
                rest = rest[count:]
        except OSError as error:
            self.failure = error
            raise
        return size - len(rest)

    @contextmanager
    def naming_the_cause(self) -> Iterator[None]:
        """Turn an error of HDF5 into one that names the file and what went wrong."""
        try:
            yield
        except _HDF5_ERRORS as error:
            raise self._explained(self.failure or error) from error

    def _explained(self, error: Exception) -> StoreError:
        if isinstance(error, MemoryError):
            error = OSError(errno.ENOMEM, str(error))
        # A damaged address makes a seek invalid.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            return read_failure(self.name, error)
        for words, cause in _OTHER_CAUSES.items():
            if words in str(error).lower():
                return StoreError(f"Cannot read {self.name}: {cause}.")
        if self._is_being_changed():
            return StoreError(
                f"Cannot read {self.name}: a program has it open for writing, or ended without closing it."
            )
        return DamagedFileError(f"{self.name} is truncated or damaged. Delete it and run again to recompute it.")

    def _is_being_changed(self) -> bool:
        with suppress(OSError):
            start = os.pread(self.fileno(), _WRITER_FLAGS.stop, 0)
            return start.startswith(_SIGNATURE) and any(start[_WRITER_FLAGS])
        return False


class Array:
    """A stored array that is read in slices while its file is open, and names that file if a slice cannot be."""

    def __init__(self, dataset: h5py.Dataset, source: _Source) -> None:
        self.shape = dataset.shape
        self.dtype = dataset.dtype
        self.chunks = dataset.chunks
        self._dataset = dataset
        self._source = source

    def __getitem__(self, index: Any) -> Any:
        with self._source.naming_the_cause():
            return self._dataset[index]


class Stored:
    """An open file: its header, and its arrays."""

    def __init__(self, file: h5py.File, source: _Source) -> None:
        self.header = _header(file, source.name)
        self._file = file
        self._source = source

    def array(self, name: str) -> Array:
        """Return the array of this full name."""
        with self._source.naming_the_cause():
            return Array(self._file[name], self._source)

    def group(self, name: str = "/") -> dict[str, Array]:
        """Return the arrays under `name`, without that prefix; by default, all of them."""
        with self._source.naming_the_cause():
            if name not in self._file:
                return {}
            group = self._file[name]
            keys: list[str] = []
            group.visit(keys.append)
            members = {key: group[key] for key in keys}
            return {key: Array(each, self._source) for key, each in members.items() if isinstance(each, h5py.Dataset)}


@contextmanager
def reading(path: Path) -> Iterator[Stored]:
    """Open a stored file without loading its arrays."""
    with ExitStack() as stack:
        try:
            source = stack.enter_context(_Source(str(path)))
        except OSError as error:
            raise read_failure(path, error) from error
        with source.naming_the_cause():
            file = stack.enter_context(h5py.File(source, "r"))
            stored = Stored(file, source)
        yield stored


def read(path: Path) -> tuple[Header, dict[str, np.ndarray]]:
    """Load a small file whole."""
    with reading(path) as stored:
        return stored.header, {name: np.asarray(array[()]) for name, array in stored.group().items()}


def read_header(path: Path) -> Header:
    """Load a file's header alone."""
    with reading(path) as stored:
        return stored.header


@contextmanager
def writing(path: Path, header: Header) -> Iterator[h5py.File]:
    """Yield a new file to fill, which appears at `path` only if all of it was written."""
    with replacing(path, resumable=True) as partial, _Sink(partial, "w+") as sink:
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


def _header(file: h5py.File, path: str) -> Header:
    if "format_version" not in file.attrs:
        raise StoreError(f"{path} was not written by signsub. Move it out of the way.")
    found = int(file.attrs["format_version"])
    if found > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {found}, and this signsub reads up to {FORMAT_VERSION}. Upgrade signsub."
        )
    return Header(**{name: json.loads(file.attrs[name]) for name in ("parameters", "seed", "notes", "versions")})

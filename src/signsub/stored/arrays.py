"""The array in a .npy, .npz or HDF5 file, read in slices. No file stays open, and none is taken for a pickle."""

import math
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from signsub.options.problems import Problem, suggestion

_NPY = b"\x93NUMPY"
_ZIP = b"PK"
_FORMATS = "a .npy, .npz or HDF5 file"
_DAMAGE = (ValueError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error)


class ArrayInFile:
    """An array with a `shape` and a `dtype`. In a file that can hold several, `dataset` is its name."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def __init__(self, path: Path, dataset: str | None) -> None:
        self.path = path
        self.dataset = dataset

    def __getitem__(self, index: Any) -> np.ndarray:
        raise NotImplementedError

    def _pick(self, names: list[str]) -> str:
        """Return the array that was asked for, or the only one."""
        if self.dataset is None and len(names) != 1:
            found = f"{len(names)} arrays, so name one in `dataset`: {', '.join(names[:20])}" if names else "no array"
            raise Problem(f"{self.path} holds {found}")
        wanted = names[0] if self.dataset is None else self.dataset.strip("/")
        if wanted not in names:
            raise Problem(f"{self.path} has no dataset {wanted!r}. {suggestion(wanted, names[:200])}")
        return wanted


def open_array(path: Path, dataset: str | None) -> ArrayInFile:
    """Return the array in a file, whose sort is told by its content."""
    with naming_the_cause(path):
        with path.open("rb") as file:
            start = file.read(len(_NPY))
        sort = _Npy if start == _NPY else _Npz if start.startswith(_ZIP) else _Hdf5
        return sort(path, dataset)


@contextmanager
def naming_the_cause(path: Path) -> Iterator[None]:
    """Turn a failure to read a user's file into one message."""
    try:
        yield
    except Problem:
        raise
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise Problem(f"cannot read the file {error.filename}: {error.strerror}") from None
        raise Problem(f"{path} is cut short or damaged, and cannot be read: {error}") from None


class _Npy(ArrayInFile):
    def __init__(self, path: Path, dataset: str | None) -> None:
        super().__init__(path, dataset)
        if dataset is not None:
            raise Problem(f"{path} is a .npy file, which holds one array, so leave out `dataset`")
        with path.open("rb") as file:
            self._read_header(file, path.stat().st_size)

    def __getitem__(self, index: Any) -> np.ndarray:
        with naming_the_cause(self.path):
            mapped = np.memmap(self._unpacked(), self.dtype, "r", self._offset, self.shape, self._order)
            return np.array(mapped[index])

    def _unpacked(self) -> Path:
        return self.path

    def _read_header(self, file: IO[bytes], size: int) -> None:
        major, _ = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        self.shape, is_fortran, self.dtype = read(file)
        self._order: Any = "F" if is_fortran else "C"
        self._offset = file.tell()
        if self.dtype.hasobject:
            raise Problem(f"{self.path} holds Python objects. A pickle is never read: save an array of numbers")
        needed = self._offset + math.prod(self.shape) * self.dtype.itemsize
        if size < needed:
            raise Problem(
                f"{self.path} is cut short: its array of shape {self.shape} takes {needed:,} bytes, not {size:,}"
            )


class _Npz(_Npy):
    """A member may be compressed, so it is unpacked into a temporary file when it is first read."""

    def __init__(self, path: Path, dataset: str | None) -> None:
        ArrayInFile.__init__(self, path, dataset)
        with zipfile.ZipFile(path) as archive:
            names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
            self.dataset = self._pick(names)
            member = archive.getinfo(f"{self.dataset}.npy")
            with archive.open(member) as file:
                self._read_header(file, member.file_size)

    def _unpacked(self) -> Path:
        return Path(self._copy.name)

    @cached_property
    def _copy(self) -> Any:
        copy = tempfile.NamedTemporaryFile(suffix=".npy")  # noqa: SIM115  # it lives as long as this object
        with zipfile.ZipFile(self.path) as archive, archive.open(f"{self.dataset}.npy") as member:
            try:
                shutil.copyfileobj(member, copy)
                copy.flush()
            except OSError as error:
                raise Problem(f"cannot unpack {self.path} into {copy.name}: {error.strerror}") from None
        return copy


class _Hdf5(ArrayInFile):
    def __init__(self, path: Path, dataset: str | None) -> None:
        import h5py  # slow to import, and reading a config seldom needs it

        super().__init__(path, dataset)
        if not h5py.is_hdf5(path):
            raise Problem(f"{path} is not {_FORMATS}" if path.stat().st_size else f"{path} is empty")
        with self._opened() as file:
            names: list[str] = []
            file.visit(names.append)
            link = file.get(dataset, getlink=True) if dataset else None
            if isinstance(link, h5py.ExternalLink):
                raise self._elsewhere()
            if dataset and dataset in file:  # `visit` leaves out links
                names.append(dataset.strip("/"))
            self.dataset = self._pick([name for name in names if isinstance(file[name], h5py.Dataset)])
            array = file[self.dataset]
            if array.is_virtual or array.external:
                raise self._elsewhere()
            self.shape = array.shape or ()
            self.dtype = array.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        with naming_the_cause(self.path), self._opened() as file:
            return file[self.dataset][index]

    def _elsewhere(self) -> Problem:
        """The cache could not follow the content of other files."""
        return Problem(f"the numbers of {self.dataset!r} in {self.path} lie in other files. Copy them into one")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Go through Python, since HDF5 would lock the file, or refuse one that is open elsewhere."""
        import h5py

        with self.path.open("rb") as source, h5py.File(source, "r") as file:
            yield file

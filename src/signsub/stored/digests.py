"""The hash of an ensemble's content, which names all that is computed from it."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION, read_json, user_cache, write_file

LARGE_BYTES = 2**26  # every job plans its run again, so the hash of a larger file is kept


def file_digest(path: Path) -> str:
    """Return the hash of a file's bytes."""
    status = path.stat()
    if status.st_size < LARGE_BYTES:
        return _hashed(path)
    # No program can set the last of these, so it changes with every write.
    return _kept(path, repr((str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)))


def array_digest(array: np.ndarray) -> str:
    """Return the hash of an array in memory."""
    digest = hashlib.sha256(repr((array.shape, array.dtype.str)).encode())
    for piece in np.array_split(array, min(max(array.nbytes // LARGE_BYTES, 1), len(array))):
        digest.update(piece.tobytes())
    return digest.hexdigest()


@cache
def _kept(path: Path, state: str) -> str:
    folder = user_cache()
    if folder is None:
        return _hashed(path)
    note = folder / "signsub" / "digests" / f"{hashlib.sha256(state.encode()).hexdigest()}.json"
    with suppress(StoreError):
        return read_json(note, "sha256")["file"]
    digest = _hashed(path)
    with suppress(OSError, StoreError):  # then it is worked out again
        write_file(note, json.dumps({"format_version": FORMAT_VERSION, "sha256": {"file": digest}}))
    return digest


def _hashed(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

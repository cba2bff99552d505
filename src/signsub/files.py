"""Atomic writes and locks: a file is whole or absent, whatever stops the process."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from signsub.errors import StoreError

FORMAT_VERSION = 1
"""The version of every stored file and table."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden neighbour to write, which becomes `path` once it is complete and on disk."""
    # The name is fixed so that the next attempt overwrites what a killed one left.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    """Write `text` atomically, as UTF-8."""
    with replacing(path) as partial:
        partial.write_bytes(text.encode())


def write_failure(path: Path | str, error: OSError) -> StoreError:
    """Return the error that tells the user why `path` could not be written."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some disk space" if full else "Make it writable"
    return StoreError(
        f"Cannot write {path}: {error.strerror or error}. {remedy} and run again; the work resumes from its checkpoint."
    )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for, and hold, a lock that the kernel releases when its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as handle:
        try_lock(handle, fcntl.LOCK_EX)
        yield


def try_lock(handle: IO[str], mode: int) -> bool:
    """Return whether `flock` succeeded; some cluster file systems have no locks at all."""
    try:
        fcntl.flock(handle, mode)
    except OSError:
        return False
    return True

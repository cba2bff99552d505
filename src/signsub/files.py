"""Atomic writes and locks: a file is whole or absent, whatever stops the process."""

import errno
import fcntl
import getpass
import glob
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from signsub.errors import StoreError

FORMAT_VERSION = 1
"""The version of every stored file, except the tables that have `publish.files.GUARDED_VERSION`."""

_ABANDONED_AFTER_SECONDS = 24 * 3600  # far longer than any write, and than any two hosts' clocks differ


@contextmanager
def replacing(path: Path, *, holds_lock: bool) -> Iterator[Path]:
    """Yield a hidden *partial file* to write, which is renamed to `path` once it is complete and on disk.

    A killed writer leaves its partial file behind. If the caller holds a lock that keeps other writers off `path`,
    the name is fixed, so the next attempt overwrites the leftover. Without a lock, two processes may write at once.
    Then each takes a name of its own, and removes only leftovers too old to be in use.
    """
    partial = partial_of(path) if holds_lock else _unique_partial_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not holds_lock:
            _remove_abandoned_partials(path)
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        if holds_lock:  # part of a run, which can be resumed
            raise write_failure(path, error) from error
        raise StoreError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def partial_of(path: Path) -> Path:
    """Return the partial file of a writer that holds the lock on `path`."""
    return path.with_name(f".{path.name}.partial")


def _unique_partial_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.urandom(3).hex()}.partial")


def _remove_abandoned_partials(path: Path) -> None:
    for partial in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        with suppress(OSError):  # its writer may have just renamed it
            if time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                partial.unlink()


def write_file(path: Path, content: str | bytes, *, holds_lock: bool = False) -> None:
    """Write the whole file, or leave the old one as it was. Text is written as UTF-8."""
    with replacing(path, holds_lock=holds_lock) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def write_failure(path: Path | str, error: OSError) -> StoreError:
    """Return the error that tells the user why `path` could not be written."""
    disk_is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some disk space" if disk_is_full else "Make it writable"
    return StoreError(
        f"Cannot write {path}: {error.strerror or error}. {remedy} and run again; the work resumes from its checkpoint."
    )


@contextmanager
def locked(path: Path, shared: bool = False) -> Iterator[None]:
    """Wait for, and hold, a lock that the kernel releases when its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as handle:
        with suppress(OSError):  # some cluster file systems have no locks at all
            fcntl.flock(handle, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        yield


def is_locked(path: Path) -> bool:
    """Return whether a living process holds this lock."""
    try:
        with path.open("r+") as handle:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def user_cache() -> Path | None:
    """Return the user's cache folder, which need not exist or be writable; None for a user without a home."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return folder if folder.is_absolute() else None


def name_the_user() -> None:
    """Give a name to a user id that has none, as in a container: Snakemake and pyerrors both ask for it."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["LOGNAME"] = str(os.getuid())

"""Atomic writes and locks: a file is whole or absent, whatever stops the process."""

import errno
import fcntl
import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from signsub.errors import StoreError

FORMAT_VERSION = 1
"""The version of every stored file, but for the tables that `publish.files` marks."""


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

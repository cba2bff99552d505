"""Atomic writes and locks: a file is whole or absent, whatever stops the process and however many write it.

No write relies on a lock, since some cluster file systems have none, or hold them on one node only. Locks spare
repeated work, and show which runs are alive.
"""

import errno
import fcntl
import getpass
import hashlib
import json
import os
import re
import struct
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from signsub.errors import MissingFileError, StoreError

FORMAT_VERSION = 1
"""The version of every stored file, except the tables that have `publish.files.GUARDED_VERSION`."""

_ABANDONED_AFTER_SECONDS = 24 * 3600  # far longer than any write, and than any two hosts' clocks differ
# .NAME.HOST-PID-RANDOM.partial; earlier releases wrote .NAME.RANDOM.partial and .NAME.partial.
_PARTIAL = re.compile(r"\.(?P<name>.+?)(\.(?P<host>[0-9a-f]{8})-(?P<pid>\d{1,9})-[0-9a-f]{8}|\.[0-9a-f]{6})?\.partial")
_ATTEMPTS_TO_CREATE = 5

_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "Free some disk space"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "Make it writable"),
    **dict.fromkeys((errno.EISDIR, errno.ENOTDIR, errno.EEXIST), "Move what is in its way"),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), "Raise the limit of `ulimit -n`"),
    errno.ENOMEM: "Free some memory",
}


@contextmanager
def replacing(path: Path, *, resumable: bool = False) -> Iterator[Path]:
    """Yield a hidden *partial file* to write, which is renamed to `path` once it is complete and on disk.

    Each writer has a partial file of its own. A killed writer leaves it behind, for a later one to remove.
    An error says how to go on if the file is part of a run, which is `resumable`.
    """
    partial = path.with_name(f".{path.name}.{_this_host()}-{os.getpid()}-{os.urandom(4).hex()}.partial")
    try:
        _create(partial)
        remove_abandoned(path.parent, of=path)
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        if resumable:
            raise write_failure(path, error) from error
        raise StoreError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _create(path: Path) -> None:
    """Make an empty file, with its folder. Until the file is in it, another process may tidy the folder away."""
    for attempts_left in reversed(range(_ATTEMPTS_TO_CREATE)):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            return path.touch(exist_ok=False)
        except (FileNotFoundError, FileExistsError):
            if not attempts_left:
                raise


def target_of(partial: Path) -> Path | None:
    """Return the file that a partial file is to become; None if this is no partial file."""
    found = _PARTIAL.fullmatch(partial.name)
    return partial.with_name(found["name"]) if found else None


def is_abandoned(partial: Path) -> bool:
    """Return whether a partial file's writer has surely gone: it has died on this host, or long been silent."""
    found = _PARTIAL.fullmatch(partial.name)
    if found and found["host"] == _this_host() and not _is_alive(int(found["pid"])):
        return True
    try:
        return time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_SECONDS
    except OSError:  # its writer has just renamed it
        return False


def remove_abandoned(folder: Path, of: Path | None = None) -> None:
    """Remove what killed writers left in a folder: all of it, or only what was to become one file."""
    for name in names_in(folder):
        partial = folder / name
        if name.endswith(".partial") and of in (None, target_of(partial)) and is_abandoned(partial):
            with suppress(OSError):
                partial.unlink()


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)  # sends no signal
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


@cache
def _this_host() -> str:
    """Return a name for all processes whose ids this one can see. Hosts, and containers, may share a host name."""
    marks = [os.uname().nodename]
    with suppress(OSError):  # only Linux has these
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        marks.append(os.readlink("/proc/self/ns/pid"))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:8]


def write_file(path: Path, content: str | bytes, *, resumable: bool = False) -> None:
    """Write the whole file, or leave the old one as it was. Text is written as UTF-8."""
    with replacing(path, resumable=resumable) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def read_json(path: Path, key: str) -> Any:
    """Return one entry of a JSON file of ours."""
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{path} has format version {content['format_version']}. Upgrade signsub.")
        return content[key]
    except OSError as error:
        raise read_failure(path, error) from error
    except (ValueError, KeyError, TypeError) as error:
        raise StoreError(f"Cannot read {path}: it is damaged, or not signsub's. Move it away and run again.") from error


def names_in(folder: Path) -> list[str]:
    """Return the sorted names in a folder, or none if it is missing. Unlike `glob`, never take a failure for that."""
    try:
        return sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise read_failure(folder, error) from error


def write_failure(path: Path | str, error: OSError) -> StoreError:
    """Return the error that tells the user why `path` could not be written."""
    remedy = _REMEDIES.get(error.errno or 0, "See that the file system works")
    return StoreError(
        f"Cannot write {path}: {error.strerror or error}. {remedy} and run again; the work resumes from its checkpoint."
    )


def read_failure(path: Path | str, error: OSError) -> StoreError:
    """Return the error that tells the user why the system could not read `path`, which may well be sound."""
    if isinstance(error, FileNotFoundError) and os.path.islink(path):
        return StoreError(f"Cannot read {path}: it is a link to {os.readlink(path)}, which cannot be reached.")
    if isinstance(error, FileNotFoundError):
        return MissingFileError(f"{path} is missing. To make it again, give it to the run as a target.")
    if isinstance(error, IsADirectoryError):
        return StoreError(f"Cannot read {path}: it is a folder (a directory), and not a file. Move it out of the way.")
    cause = os.strerror(error.errno) if error.errno else str(error)
    return StoreError(f"Cannot read {path}: {cause}. The file itself may be sound.")


@contextmanager
def locked(path: Path, shared: bool = False) -> Iterator[None]:
    """Wait for, and hold, a lock that the kernel releases when its holder dies. Go on without if none can be had."""
    with ExitStack() as stack:
        with suppress(OSError):  # the file may be another user's, and some file systems have no locks at all
            path.parent.mkdir(parents=True, exist_ok=True)
            handle = stack.enter_context(path.open("a+"))
            _lock(handle, shared, wait=True)
        yield


def is_locked(path: Path) -> bool:
    """Return whether a living process holds this lock."""
    try:
        with path.open("r+") as handle:
            _lock(handle, shared=False, wait=False)
        with path.open("r+") as handle:
            _flock(handle, shared=False, wait=False)  # as a run of an earlier release does
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock(handle: IO[str], shared: bool, wait: bool) -> None:
    """Take an `fcntl` lock, which reaches across the nodes of a cluster where `flock` may not.

    It is of Linux's sort that belongs to the open file. The classic sort belongs to the process, which would lose it
    by merely reading the same file. Other systems use `flock`.
    """
    if not hasattr(fcntl, "F_OFD_SETLK"):
        return _flock(handle, shared, wait)
    kind = fcntl.F_RDLCK if shared else fcntl.F_WRLCK
    whole_file = struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0)  # C's struct flock
    try:
        fcntl.fcntl(handle, fcntl.F_OFD_SETLKW if wait else fcntl.F_OFD_SETLK, whole_file)
    except OSError as error:
        if error.errno == errno.EACCES:  # some file systems' way to say that the lock is taken
            raise BlockingIOError from error
        if error.errno != errno.EINVAL:  # the answer of a kernel that lacks this sort of lock
            raise
        _flock(handle, shared, wait)


def _flock(handle: IO[str], shared: bool, wait: bool) -> None:
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    fcntl.flock(handle, kind if wait else kind | fcntl.LOCK_NB)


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

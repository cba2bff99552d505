"""Which results folders use the cache, and which of its files each needs.

Several can share one cache through links or mounts, and none can count on reaching the others. So each such *user*
leaves lists of files in the cache itself, under users/ID:

    runs/RECORD.json   all that one run set out to make or read
    last/NAME.json     which of those runs was the last to start for results/NAME
    needs.json         all that the user needed when it last ran `signsub cache`, which drops the lists of old runs
"""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from signsub.cache.names import CACHE, RESULTS
from signsub.cache.stamps import stamps_of
from signsub.errors import MissingFileError
from signsub.files import FORMAT_VERSION, is_locked, names_in, read_json, write_file
from signsub.stages.seeds import digest

_USERS = "users"
_HOLDER = "holder"  # the ID of the folder in which the cache really lies, so that the two can be moved or copied


def mount_points() -> set[Path]:
    """Return all mount points that Linux lists. Unlike `os.path.ismount`, this finds binds within a file system."""
    try:
        lines = Path("/proc/self/mountinfo").read_bytes().splitlines()
    except FileNotFoundError:
        return set()
    escaped = [line.split()[4] for line in lines]
    paths = [re.sub(rb"\\([0-7]{3})", lambda octal: bytes([int(octal[1], 8)]), path) for path in escaped]
    return {Path(os.fsdecode(path)) for path in paths}


def leads_elsewhere(path: Path, mounts: set[Path]) -> bool:
    """Return whether a path is a link or one of the mount points, so that others may reach it by another way."""
    return path.is_symlink() or path.resolve() in mounts


def cache_lies_elsewhere() -> bool:
    """Return whether results/cache is a link or a mount point."""
    return leads_elsewhere(Path(CACHE), mount_points())


def note_run(name: str, record: str, files: list[str]) -> Path:
    """Note the files of a run for results/NAME, which has this record, and return their list."""
    own_list = _own_folder() / "runs" / f"{record}.json"
    if not own_list.exists():  # a run may hold a lock on it, which a new file would not have
        files = [*files, str(stamps_of(Path(name)))]
        for cache in (*_other_caches(files), Path(CACHE)):
            _write(_own_folder(cache) / "runs" / own_list.name, files=files)
    return own_list


def note_start(name: str, record: str, files: list[str]) -> Path:
    """Do as `note_run` does, and note that the run is the last to have started for results/NAME."""
    Path(RESULTS, name).mkdir(parents=True, exist_ok=True)  # pruning heeds only the runs of folders that exist
    _write(_own_folder() / "last" / f"{name}.json", record=record)
    return note_run(name, record, files)


def last_run(name: str) -> Path | None:
    """Return the list of the run that was last started for results/NAME, if there is one."""
    own = _own_folder()
    with suppress(MissingFileError):
        record = read_json(own / "last" / f"{name}.json", "record")
        path = own / "runs" / f"{record}.json"
        return path if path.exists() else None
    return None


def runs_at_work() -> list[Path]:
    """Return the lists that a living run has locked. It may be in another folder, whose results/ is a link to ours."""
    return list(filter(is_locked, _lists_in(_own_folder() / "runs")))


def files_of(path: Path) -> list[str]:
    """Return the files on a list; none if it has just been dropped."""
    with suppress(MissingFileError):
        return read_json(path, "files")
    return []


def note_needs(files: Iterable[Path]) -> None:
    """Tell the other users that these files are all that this one needs, and drop the lists of its old runs."""
    own = _own_folder()
    needed = sorted(map(str, files))
    if needed:
        for cache in (*_other_caches(needed), Path(CACHE)):
            _write(_own_folder(cache) / "needs.json", files=needed)
    else:
        (own / "needs.json").unlink(missing_ok=True)

    for marker in _lists_in(own / "last"):
        if not os.path.lexists(Path(RESULTS, marker.stem)):
            marker.unlink(missing_ok=True)
    current = {last_run(marker.stem) for marker in _lists_in(own / "last")}
    for run in _lists_in(own / "runs"):
        if run not in current and not is_locked(run):
            run.unlink(missing_ok=True)
    for folder in (own / "last", own / "runs", own, own.parent):
        with suppress(OSError):  # it is not empty
            folder.rmdir()


def other_users() -> dict[Path, tuple[str, list[str]]]:
    """Return where each other user was last seen and the files that it needs, by the folder of its lists."""
    users = Path(CACHE, _USERS)
    found = {}
    for folder in {users / name for name in names_in(users)} - {_own_folder()}:
        if lists := [*_lists_in(folder), *_lists_in(folder / "runs")]:
            # A user writes its needs before it drops a run, so read them last.
            files = [file for run in _lists_in(folder / "runs") for file in files_of(run)]
            files += files_of(folder / "needs.json")
            found[folder] = read_json(lists[0], "results"), files
    return found


def _own_folder(cache: Path = Path(CACHE)) -> Path:
    results = Path(RESULTS).resolve()
    if cache.resolve() == results / "cache" and not cache_lies_elsewhere():
        return cache / _USERS / _HOLDER
    # Two containers can see different folders under one path, but not with one inode.
    return cache / _USERS / digest(str(results), results.stat().st_ino)[:16]


def _other_caches(files: list[str]) -> list[Path]:
    """Return the other caches that hold some of these files, because a part of ours is a link into them."""
    roots = set()
    for path in map(Path, files):
        if Path(CACHE) in path.parents:
            inner = path.relative_to(CACHE).parts
            real = Path(os.path.realpath(path))
            if real.parts[-len(inner) :] == inner:
                roots.add(real.parents[len(inner) - 1])
    roots.discard(Path(CACHE).resolve())
    return [root for root in roots if (root / "stamps").is_dir() and os.access(root, os.W_OK)]


def _lists_in(folder: Path) -> list[Path]:
    return [folder / name for name in names_in(folder) if name.endswith(".json") and not name.startswith(".")]


def _write(path: Path, **content: Any) -> None:
    heading = {"format_version": FORMAT_VERSION, "results": str(Path(RESULTS).resolve())}
    write_file(path, json.dumps(heading | content), resumable=True)

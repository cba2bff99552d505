"""What takes the cache's space, and which of it can be removed.

A file is removed only if a job wrote it, it really lies in this cache, and no user of the cache needs it.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from signsub.cache import users
from signsub.cache.layout import is_ours
from signsub.cache.names import CACHE
from signsub.errors import StoreError
from signsub.files import is_abandoned, target_of
from signsub.finished.needs import needs_of_others, own_needs

_log = logging.getLogger(__name__)


@dataclass
class Verdict:
    """Of the files that no run under results/ needs, those that are `unused`, and why others are `spared`."""

    unused: list[Path] = field(default_factory=list)
    spared: dict[str, list[Path]] = field(default_factory=dict)


def cached_files() -> dict[str, dict[Path, int]]:
    """Return the size of each file in the cache, by its folder there."""
    sizes: dict[str, dict[Path, int]] = {}
    for folder in sorted(Path(CACHE).glob("*/")):
        for path in folder.rglob("*"):
            with suppress(FileNotFoundError):  # a job may be at work
                if path.is_file():
                    sizes.setdefault(folder.name, {})[path] = path.stat().st_size
    return sizes


def judge(files: Iterable[Path], in_use: Iterable[str]) -> Verdict:
    """Sort some of the cache's files, and tell its other users what this one needs.

    `in_use` are the files of the runs now at work.
    """
    needed = own_needs(in_use)
    try:
        users.note_needs(needed)
    except (OSError, StoreError) as error:  # a cache that cannot be written can still be looked at
        _log.warning("Folders that share the cache were not told what this one needs. %s", error)
    others = needs_of_others()
    mounts = users.mount_points()
    leads_elsewhere = cache(lambda path: users.leads_elsewhere(path, mounts))

    verdict = Verdict()
    for path in files:
        whole = target_of(path) or path  # a partial file goes with the file that it is to become
        if not is_ours(whole):
            continue
        is_leftover = whole != path and is_abandoned(path)
        places = set() if is_leftover else {whole, *whole.parents}
        if places & needed:
            continue
        reasons = [f"for {user}" for user, theirs in others.items() if places & theirs]
        for way_out in filter(leads_elsewhere, (path, *_folders_above(path))):
            reasons.append(f"because {way_out} is a link or a mount, and others may use what is behind it")
        if reasons:
            verdict.spared.setdefault(reasons[0], []).append(path)
        else:
            verdict.unused.append(path)
    return verdict


def remove(files: Iterable[Path]) -> None:
    """Remove files, and the folders in the cache that they leave empty."""
    for path in files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise StoreError(f"Cannot remove {path}: {error.strerror}.") from error
        with suppress(OSError):  # the first folder that is not empty ends the climb
            for folder in _folders_above(path):
                folder.rmdir()


def _folders_above(path: Path) -> tuple[Path, ...]:
    """Return the folders inside the cache that hold a path, the nearest first."""
    return tuple(path.parents[:-3])  # all but results/cache, results and "."

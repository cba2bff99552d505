"""How much memory and disk a run can have here."""

import os
import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def memory_mb() -> float:
    """Return the least of the physical memory and of any limit, as of a container, a SLURM allocation or `ulimit`."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_group_limits()]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits) / 1e6


def free_disk_mb(folder: Path) -> float:
    """Return the free space where a folder is, or will be."""
    folder = folder.resolve()
    nearest_existing = next(path for path in (folder, *folder.parents) if path.exists())
    return shutil.disk_usage(nearest_existing).free / 1e6


def _group_limits() -> Iterator[int]:
    """Yield the memory limits, in bytes, of this process's control groups and of all groups above them."""
    lines = []
    with suppress(OSError):  # not Linux
        lines = _OWN_GROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2
            root, name = _GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        # A container may see its own group as the root, and none of the folders on this path.
        path = Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            with suppress(OSError, ValueError):  # no such group, or the word "max"
                yield int((root / folder / name).read_text())

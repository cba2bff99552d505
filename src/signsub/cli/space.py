"""`signsub cache`: what takes the space, and removing what no run uses."""

from collections import Counter
from pathlib import Path

from rich.filesize import decimal

from signsub.cache import users
from signsub.cache.names import CACHE
from signsub.errors import ConfigError, StoreError
from signsub.finished.pruning import cached_files, judge, remove
from signsub.scheduling.runs import files_in_use

_LARGEST = 5


def show_cache() -> int:
    """Print the size of each of the cache's folders, how much of it is unused, and the largest files."""
    folders, sizes = _sizes()
    try:
        spare = set(judge(sizes, files_in_use()).unused)
    except StoreError as error:
        spare = set()
        print(f"Cannot tell what is unused: {error}")
    print(f"{CACHE:<14}{'files':>7}{'size':>11}{'unused':>11}")
    largest_first = sorted(folders.items(), key=lambda item: -sum(item[1].values()))
    for name, files in [*largest_first, ("total", sizes)]:
        all_bytes = sum(files.values())
        spare_bytes = sum(size for path, size in files.items() if path in spare)
        print(f"{name:<14}{len(files):>7}{decimal(all_bytes):>11}{decimal(spare_bytes):>11}")
    print("The largest:")
    for path, size in Counter(sizes).most_common(_LARGEST):
        print(f"{decimal(size):>10}  {path.relative_to(CACHE)}")
    return 0


def prune_cache(confirmed: bool, shared: bool = False) -> int:
    """List the unused files, and remove them if the user agrees. `shared` allows a cache that lies elsewhere."""
    _, sizes = _sizes()
    if users.cache_lies_elsewhere() and not shared:
        raise ConfigError(
            f"{CACHE} is a link or a mount ({Path(CACHE).resolve()}), so other folders may share it, and nothing was "
            "removed. Run `signsub cache` in each such folder, which notes what it needs; then prune with --shared"
        )
    verdict = judge(sizes, files_in_use())
    for reason, files in verdict.spared.items():
        print(f"Keeping {len(files)} files, {decimal(sum(sizes[path] for path in files))}, {reason}.")
    spare = verdict.unused
    if not spare:
        print(
            "No other file is unused." if verdict.spared else "Every file in the cache is used by a run under results/."
        )
        return 0
    for path in sorted(spare):
        print(f"{decimal(sizes[path]):>10}  {path}")
    spare_bytes = sum(sizes[path] for path in spare)
    print(f"No run under results/ uses these {len(spare)} files, {decimal(spare_bytes)} in all.")
    if not (confirmed or _agrees()):
        print("Nothing was removed.")
        return 0
    spare = judge(spare, files_in_use()).unused  # a run may have started while we waited for the answer
    remove(spare)
    print(f"Removed {len(spare)} files.")
    return 0


def _sizes() -> tuple[dict[str, dict[Path, int]], dict[Path, int]]:
    """Return the size of each cached file: by its folder in the cache, and all together."""
    if not Path(CACHE).is_dir():
        raise ConfigError(f"there is no {CACHE} here; go to the folder in which the workflow ran")
    folders = cached_files()
    return folders, {path: size for files in folders.values() for path, size in files.items()}


def _agrees() -> bool:
    try:
        return input("Remove them? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        print("\nThere is no one to ask; --yes answers for you.")
        return False

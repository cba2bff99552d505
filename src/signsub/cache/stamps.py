"""Stamps, which say whether a table or a figure under results/NAME is current.

A cached file's name holds a hash of what it was made from, but a result's name is fixed. Snakemake's own records are
no help, since a copied folder or a fresh clone lacks them. So each result has a *stamp*: a small JSON file in the cache
with that hash, and with checksums of the result and of the tables that it was made from.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from signsub.cache.names import CACHE
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION, read_json, write_file


def write_stamp(folder: Path, files: list[str], made_from: str) -> None:
    """Write a job's stamp, named after the first of `files`: those that the job wrote, then the tables that it read."""
    stamp = {"format_version": FORMAT_VERSION, "made_from": made_from, "sha256": _checksums(folder, files)}
    write_file(stamps_of(folder) / f"{files[0]}.json", json.dumps(stamp, indent=1) + "\n", resumable=True)


def stamp_of(folder: Path, file: str) -> str | None:
    """Return what a file was made from; None if it has no stamp, or if one of that stamp's files has changed."""
    try:
        stamp = json.loads((stamps_of(folder) / f"{file}.json").read_bytes())
        if stamp["format_version"] > FORMAT_VERSION:
            return None
        stamped_checksums = stamp["sha256"]
        if _checksums(folder, stamped_checksums) != stamped_checksums:
            return None
        return stamp["made_from"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def copy_unstamped(folder: Path, results: Iterable[Path]) -> Path | None:
    """Copy those files of results/NAME whose content no stamp knows. Return where to, if there were any."""
    stamped = set()
    for stamp in stamps_of(folder).rglob("*.json"):
        with suppress(StoreError):
            stamped.update(read_json(stamp, "sha256").items())
    files = [path.relative_to(folder).as_posix() for path in results if path.is_file()]
    unstamped = _checksums(folder, files).items() - stamped
    copies = Path(CACHE, "replaced", folder.name)
    for file, checksum in unstamped:
        copy = copies / file
        write_file(copy.with_stem(f"{copy.stem}-{checksum[:8]}"), (folder / file).read_bytes(), resumable=True)
    return copies if unstamped else None


def stamps_of(folder: Path) -> Path:
    """Return the folder of the stamps of results/NAME."""
    return Path(CACHE, "stamps", folder.name)


def _checksums(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {file: hashlib.sha256((folder / file).read_bytes()).hexdigest() for file in files}

"""What the files under results/NAME were made from.

Their names are fixed, so unlike a cached file's they cannot say it. Nor can Snakemake's own records, which a copied
folder or a fresh clone lacks. So each has a stamp in the cache, which holds only while the file has the same bytes.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from signsub.cache.names import CACHE
from signsub.files import FORMAT_VERSION, write_file


def write_stamp(folder: Path, files: list[str], made_from: str) -> None:
    """Stamp the files that a job wrote and the tables that it read, under the name of the first."""
    stamp = {"format_version": FORMAT_VERSION, "made_from": made_from, "sha256": _hashes(folder, files)}
    write_file(stamps_of(folder) / f"{files[0]}.json", json.dumps(stamp, indent=1) + "\n", holds_lock=True)


def stamp_of(folder: Path, file: str) -> str | None:
    """Return what a file was made from; None if it has no stamp, or if one of that stamp's files has changed."""
    try:
        stamp = json.loads((stamps_of(folder) / f"{file}.json").read_bytes())
        holds = stamp["format_version"] <= FORMAT_VERSION and stamp["sha256"] == _hashes(folder, stamp["sha256"])
        return stamp["made_from"] if holds else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def stamps_of(folder: Path) -> Path:
    """Return the folder of the stamps of results/NAME."""
    return Path(CACHE, "stamps", folder.name)


def _hashes(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {file: hashlib.sha256((folder / file).read_bytes()).hexdigest() for file in files}

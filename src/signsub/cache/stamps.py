"""What the files under results/NAME were made from.

Their names are fixed, so unlike a cached file's they cannot say it. Nor can Snakemake's own records, which a copied
folder or a fresh clone lacks. So each has a stamp in the cache, which holds only while the file has the same bytes.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from signsub.files import FORMAT_VERSION, write_text


def write_stamp(folder: Path, files: list[str], **notes: Any) -> None:
    """Stamp files of one job, given relative to results/NAME, under the name of the first."""
    stamp = {"format_version": FORMAT_VERSION, "sha256": _hashes(folder, files)} | notes
    write_text(stamp_path(folder, files[0]), json.dumps(stamp, indent=1) + "\n")


def read_stamp(folder: Path, file: str) -> dict[str, Any]:
    """Return a file's stamp; it is empty if there is none, or if one of its files has changed since."""
    try:
        stamp = json.loads(stamp_path(folder, file).read_bytes())
        holds = stamp["format_version"] <= FORMAT_VERSION and stamp["sha256"] == _hashes(folder, stamp["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    return stamp if holds else {}


def stamp_path(folder: Path, file: str) -> Path:
    """Return where a file's stamp lies."""
    return folder.parent / "cache" / "stamps" / folder.name / f"{file}.json"


def _hashes(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {file: hashlib.sha256((folder / file).read_bytes()).hexdigest() for file in files}

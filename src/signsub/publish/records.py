"""The records of a run: its resolved config, and where its numbers came from."""

import json
import os
import platform
import subprocess
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from signsub.cache import store
from signsub.cache.names import TableRow
from signsub.files import FORMAT_VERSION
from signsub.publish.files import write_file


def write_config(folder: Path, text: str) -> None:
    """Write the config with every default filled in."""
    write_file(folder / "config.yaml", text)


def write_provenance(folder: Path, rows: Sequence[TableRow]) -> None:
    """Write the commit, the machine, the package versions, and the cached file behind each row of each table."""
    studies: dict[str, list[str]] = {}
    versions: dict[str, set[str]] = {}
    for row in rows:
        studies.setdefault(row.study, []).append(str(row.analysis))
        for package, version in store.read_header(row.analysis).versions.items():
            versions.setdefault(package, set()).add(version)
    record = {
        "format_version": FORMAT_VERSION,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "code": _checkout(),
        "machine": {"system": platform.system(), "processor": _processor(), "cores": os.cpu_count()},
        "versions": {package: ", ".join(sorted(found)) for package, found in versions.items()},
        "rows": studies,
    }
    write_file(folder / "provenance.json", json.dumps(record, indent=1, ensure_ascii=False) + "\n")


def _checkout() -> dict[str, Any] | None:
    """Return the commit of the sources, unless they are an installed package."""
    if not _git("ls-files", Path(__file__).name):
        return None
    return {"commit": _git("rev-parse", "HEAD"), "modified": bool(_git("status", "--porcelain", ".."))}


def _git(*arguments: str) -> str:
    try:
        done = subprocess.run(["git", *arguments], cwd=Path(__file__).parent, capture_output=True, text=True)
    except OSError:
        return ""
    return done.stdout.strip()


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())

"""Measurements in pyerrors' JSON format, for further analysis with their correlations."""

import json
import zlib
from pathlib import Path
from typing import Any

from pyerrors.input.json import dump_dict_to_json, import_json_string

from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION, write_failure
from signsub.study import store
from signsub.study.jobs import RESULTS, digest


def export_pyerrors(results_dir: str | Path) -> list[Path]:
    """Write pyerrors/STUDY.json.gz for each study, and return the paths.

    `pyerrors.input.json.load_json_dict` reads one back as {"rows": [{"phase": Obs, ...}, ...]}, in the table's order.
    """
    folder = Path(results_dir)
    paths = []
    for study, files in _rows(folder / "provenance.json").items():
        rows = [_observables(folder.absolute().parent / Path(file).relative_to(RESULTS)) for file in files]
        if any(rows):
            paths.append(folder / "pyerrors" / f"{study}.json.gz")
            _dump({"format_version": FORMAT_VERSION, "rows": rows}, paths[-1], study)
    return paths


def _rows(provenance: Path) -> dict[str, list[str]]:
    try:
        record = json.loads(provenance.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{provenance} has format version {record['format_version']}. Upgrade signsub.")
        return record["rows"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"Cannot read {provenance}. Give a results/NAME folder of a finished run.") from error


def _observables(path: Path) -> dict[str, Any]:
    header, arrays = store.read(path)
    if "observables" not in arrays:
        return {}
    document = json.loads(zlib.decompress(arrays["observables"].tobytes()))
    _rename_chains(document, digest(*(header.parameters[key] for key in ("ensemble", "samples", "streams")))[:12])
    observables = import_json_string(json.dumps(document), verbose=False, full_output=True)["obsdata"]
    return dict(zip(header.notes["observables"], observables, strict=True))


def _rename_chains(document: dict[str, Any], name: str) -> None:
    """Name the chains after their ensemble, since pyerrors takes equal names to mean the same samples."""
    for observable in document["obsdata"]:
        for ensemble in observable.get("data", ()):
            ensemble["id"] = name
            for replica in ensemble["replica"]:
                replica["name"] = f"{name}|{replica['name'].partition('|')[2]}"


def _dump(content: dict[str, Any], path: Path, study: str) -> None:
    partial = path.with_name(f".{path.name}")  # pyerrors insists on the ending
    try:
        path.parent.mkdir(exist_ok=True)
        dump_dict_to_json(content, str(partial), description=f"signsub: the rows of tables/{study}.csv", indent=0)
        partial.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error

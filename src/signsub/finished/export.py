"""Measurements in pyerrors' JSON format, for further analysis with their correlations."""

import gzip
import sys
import tempfile
from pathlib import Path
from typing import Any

from pyerrors.input.json import dump_dict_to_json

from signsub.cache.observables import anonymous
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION, name_the_user
from signsub.finished.loading import load
from signsub.publish.files import Folder, study_names, write_file


def export_pyerrors(results_dir: Folder) -> list[Path]:
    """Write pyerrors/STUDY.json.gz for each study, and return the paths.

    `pyerrors.input.json.load_json_dict` reads one back as {"rows": [{"phase": Obs, ...}, ...]}, in the table's order.
    """
    name_the_user()
    run = load(results_dir)
    paths = []
    failures = []
    for study in study_names(results_dir):
        try:
            rows = [row.observables for row in run.rows(study)]
        except StoreError as error:
            failures.append(f"{study}: {error}")
            continue
        if any(rows):
            path = run.folder / "pyerrors" / f"{study}.json.gz"
            write_file(path, _compressed_json(study, rows))
            paths.append(path)
    if failures and not paths:
        raise StoreError(failures[0])
    for failure in failures:  # such as the table of a study that has long left the config
        print(f"Left out {failure}", file=sys.stderr)
    return paths


def _compressed_json(study: str, rows: list[dict[str, Any]]) -> bytes:
    """Return the content of a study's file. It holds no date or user, so the same rows give the same bytes."""
    content = {"format_version": FORMAT_VERSION, "rows": rows}
    description = f"signsub: the rows of tables/{study}.csv"
    # pyerrors can write a dictionary only to a file.
    with tempfile.NamedTemporaryFile("r", encoding="utf-8", suffix=".json") as file:
        dump_dict_to_json(content, file.name, description, indent=0, gz=False)
        text = file.read()
    return gzip.compress(anonymous(text), mtime=0)

"""Measurements in pyerrors' JSON format, for further analysis with their correlations."""

import gzip
import sys
import tempfile
from pathlib import Path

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
    run, paths, failures = load(results_dir), [], []
    for study in study_names(results_dir):
        try:
            rows = [row.observables for row in run.rows(study)]
        except StoreError as error:
            failures.append(f"{study}: {error}")
            continue
        if any(rows):
            paths.append(run.folder / "pyerrors" / f"{study}.json.gz")
            with tempfile.NamedTemporaryFile("r", encoding="utf-8", suffix=".json") as file:
                content = {"format_version": FORMAT_VERSION, "rows": rows}
                dump_dict_to_json(content, file.name, f"signsub: the rows of tables/{study}.csv", indent=0, gz=False)
                write_file(paths[-1], gzip.compress(anonymous(file.read()), mtime=0))
    if failures and not paths:
        raise StoreError(failures[0])
    for failure in failures:  # such as the table of a study that has long left the config
        print(f"Left out {failure}", file=sys.stderr)
    return paths

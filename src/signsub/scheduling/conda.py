"""Running the jobs in a conda environment that Snakemake builds from envs/environment.yaml.

The environment holds the pinned libraries alone. Its Python runs this installation's signsub, since a job must have the
code with which it was planned.
"""

import importlib.metadata
import os
from contextlib import suppress
from pathlib import Path

import yaml

from signsub.scheduling import runs
from signsub.scheduling.shipped import PACKAGE, workflow_folder

_COMMAND = """#!/bin/sh
# Runs {places} with the Python of the active environment.
PYTHONPATH="$(dirname "$0")/.." exec python -P -m signsub "$@"
"""


def environment_file() -> Path:
    """Return envs/environment.yaml with the pins written in, since Snakemake builds from a lone copy."""
    folder = workflow_folder() / "envs"
    environment = yaml.safe_load((folder / "environment.yaml").read_text())
    lines = (folder / "requirements.txt").read_text().splitlines()
    pins = [line for line in lines if line and not line.startswith("#")]
    from_conda = [entry for entry in environment["dependencies"] if isinstance(entry, str)]
    standalone = {"channels": environment["channels"], "dependencies": [*from_conda, {"pip": pins}]}
    return runs.keep(yaml.safe_dump(standalone), ".yaml").absolute()


def put_command_on_path() -> None:
    """Give the jobs a `signsub` command that sees this package, but none of the libraries installed beside it."""
    [metadata] = [file for file in importlib.metadata.files("signsub") or () if file.name == "METADATA"]
    dist_info = Path(str(metadata.locate())).parent  # stored files take the version from there
    script = runs.keep(_COMMAND.format(places=[str(PACKAGE), str(dist_info)]), ".sh").absolute()
    script.chmod(0o755)
    folder = script.with_suffix("")  # its name is a hash, and so differs for each installation
    (folder / "bin").mkdir(parents=True, exist_ok=True)
    links = {"bin/signsub": Path("..", "..", script.name), "signsub": PACKAGE, dist_info.name: dist_info}
    for name, target in links.items():
        with suppress(FileExistsError):
            (folder / name).symlink_to(target)
    os.environ["PATH"] = f"{folder / 'bin'}{os.pathsep}{os.environ.get('PATH', os.defpath)}"

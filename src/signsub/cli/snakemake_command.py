"""The command line that starts Snakemake on the workflow that ships with the package."""

import sys
from collections.abc import Sequence
from pathlib import Path

from signsub.scheduling.options import read_options

_PACKAGE = Path(__file__).resolve().parents[1]


def workflow_folder() -> Path:
    """Return the folder of the Snakefile: inside the package in a wheel, or at the top of a checkout."""
    packaged = _PACKAGE / "pipeline"
    return packaged if (packaged / "Snakefile").exists() else _PACKAGE.parents[1]


def snakemake_command(
    config: Path, profiles: Sequence[str], passed_on: Sequence[str], logger: str | None = None
) -> list[str]:
    """Return the command that runs a config. The user's own words come last, since they may end in targets."""
    command = [sys.executable, "-P", "-m", "snakemake", "--configfile", str(config.absolute())]
    for name in profiles:
        command += ["--profile", _shipped_profile(name)]
    theirs, _ = read_options(passed_on)
    if theirs.cores is None and not profiles:
        command += ["--cores", "all"]
    if logger:
        command += ["--logger", logger]
    return [*command, "--snakefile", str(workflow_folder() / "Snakefile"), *passed_on]


def _shipped_profile(name: str) -> str:
    """Let `--profile slurm` mean the shipped profile, unless the current folder has one of that name."""
    shipped = workflow_folder() / "workflow" / "profiles" / Path(name).name
    is_ours = name in (shipped.name, f"workflow/profiles/{shipped.name}") and shipped.is_dir()
    return str(shipped) if is_ours and not Path(name).exists() else name

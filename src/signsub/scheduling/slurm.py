"""How the SLURM profile learns that a job has ended."""

import re
import subprocess

# `squeue` shows a finished job for MinJobAge seconds. Snakemake's SLURM plugin asks as seldom as every 180 seconds,
# and waits for ever for a job whose end it has missed.
_LEAST_MIN_JOB_AGE = 200


def status_command() -> str:
    """Return `squeue` where SLURM remembers a finished job long enough, and else `sacct`, which needs accounting."""
    settings = _ask("scontrol", "show", "config") or ""
    found = re.search(r"^MinJobAge\s*=\s*(\d+)", settings, re.MULTILINE)
    if found is None or int(found[1]) >= _LEAST_MIN_JOB_AGE:
        return "squeue"
    if _ask("sacct", "--noheader", "--jobs=1") is not None:
        return "sacct"
    # Snakemake would bury any other exception under its whole usage text.
    raise SystemExit(
        f"This cluster has MinJobAge={found[1]} and `sacct` does not work, so Snakemake could wait for ever for a job "
        "that has ended. Have MinJobAge=300 set in slurm.conf, or accounting turned on; "
        "or run without the profile inside one allocation."
    )


def _ask(*command: str) -> str | None:
    """Return what a command prints, or None if it fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None

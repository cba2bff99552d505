"""Where the package and its workflow are installed."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def workflow_folder() -> Path:
    """Return the folder of the Snakefile: inside the package in a wheel, or at the top of a checkout."""
    packaged = PACKAGE / "pipeline"
    return packaged if (packaged / "Snakefile").exists() else PACKAGE.parents[1]

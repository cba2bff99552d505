"""Run the tutorial through the workflow in a temporary folder, and hold its table against the exact density."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

MAX_PULL = 4.0


def failures(results: Path) -> list[str]:
    """Print the tutorial's table, and return each of the tutorial's promises that it breaks."""
    table = pd.read_csv(results / "tables" / "density.csv")
    print(table[["method", "mu", "phase", "phase_err", "density", "density_err", "density_exact", "status"]])
    plain, gated = (table[table.method == method].set_index("mu") for method in ("plain", "gated"))
    pulls = (table.density - table.density_exact) / table.density_err
    promises = {
        "every status is ok": (table.status == "ok").all(),
        f"every density is within {MAX_PULL} errors of the exact one": (pulls.abs() < MAX_PULL).all(),
        "the subtraction raises the phase": (gated.phase - plain.phase > 5 * (gated.phase_err + plain.phase_err)).all(),
        "the subtraction shrinks the density's error": (gated.density_err < plain.density_err).all(),
        "the figure is drawn": (results / "figures" / "density.png").exists(),
    }
    return [promise for promise, kept in promises.items() if not kept]


def main() -> None:
    """Exit with 0 only if the run succeeds and keeps every promise. Arguments go on to Snakemake."""
    config = Path(__file__).resolve().with_name("config.yaml")
    with tempfile.TemporaryDirectory() as folder:
        if code := subprocess.call([sys.executable, "-m", "signsub", "run", config, *sys.argv[1:]], cwd=folder):
            sys.exit(code)
        if broken := failures(Path(folder, "results", "xy")):
            sys.exit("Not true: " + "; ".join(broken))


if __name__ == "__main__":
    main()

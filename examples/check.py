"""Run the tutorials through the workflow in a temporary folder, and hold their tables to what the docs promise.

`python examples/check.py` runs them all, and `python examples/check.py wilson` one.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import signsub

MAX_PULL = 4.0
EXAMPLES = Path(__file__).resolve().parent
# Each tutorial's studies, with pairs of a method and the one that it must beat.
RIVALS = {
    "xy": {"density": [("linear", "plain"), ("gated", "plain")]},
    "scalar": {"mine": [("turned", "plain"), ("linear", "turned")], "exact": []},
    "wilson": {"exact": [("gated", "smile")], "larger": [("smile", "plain"), ("gated", "smile")]},
    "subtraction": {"mine": [("mine", "plain"), ("gated", "plain")]},
    "contour": {"mine": [("mine", "plain"), ("gated", "mine")]},
    "observable": {"loop": [("gated", "smile")]},
}
ON_AN_ENSEMBLE = "schwinger"
LEAST_GAIN = 2.5  # in the error of its plaquette
TUTORIALS = [*RIVALS, ON_AN_ENSEMBLE]
UNSOLVED = {("scalar", "mine"), ("wilson", "larger")}


def promises(tutorial: str, results: Path) -> Iterator[tuple[str, bool]]:
    """Print the tutorial's tables, and yield each promise with whether it is kept."""
    for study, pairs in RIVALS[tutorial].items():
        table = signsub.load(results).tables[study]
        names = [name for name in ("density", "condensate", "polyakov_loop") if table.get(name, pd.Series()).any()]
        numbers = [name + end for name in ("phase", *names) for end in ("", "_err", "_exact") if name + end in table]
        print(table[["method", "mu", *numbers, "status"]].to_string())
        yield f"every status of {study} is ok", (table.status == "ok").all()
        yield f"the figure {study} is drawn", (results / "figures" / f"{study}.png").exists()
        yield f"no bias shows in {study}", (table.bias_check.abs() <= MAX_PULL * table.bias_check_err).all()
        for name in () if (tutorial, study) in UNSOLVED else {"density", "condensate"}.intersection(names):
            pulls = (table[name] - table[f"{name}_exact"]) / table[f"{name}_err"]
            yield f"each {name} of {study} is within {MAX_PULL} errors of the exact one", (pulls.abs() < MAX_PULL).all()
        for better, worse in pairs:
            yield from _against(table, better, worse, names)


def _against(table: pd.DataFrame, better: str, worse: str, names: list[str]) -> Iterator[tuple[str, bool]]:
    one, other = (table[table.method == method].set_index("mu") for method in (better, worse))

    def pulls(name: str) -> pd.Series:
        return (one[name] - other[name]) / np.hypot(one[f"{name}_err"], other[f"{name}_err"])

    yield f"{better} has a higher phase than {worse}", (pulls("phase") > MAX_PULL).all()
    for name in names:
        yield f"{better} and {worse} agree on {name}", (pulls(name).abs() < MAX_PULL).all()
        if better in ("linear", "gated"):
            is_smaller = one[f"{name}_err"] < other[f"{name}_err"]
            yield f"{better} has a smaller error of {name} than {worse}", is_smaller.all()


def promises_on_an_ensemble(results: Path) -> Iterator[tuple[str, bool]]:
    """Do the same for the Schwinger model, whose samples come from a code that shares nothing with signsub."""
    table = signsub.load(results).tables["plaquette"].set_index("method")
    print(table[["plaquette", "plaquette_err", "action_check", "status"]].to_string())
    plain, linear = table.loc["plain"], table.loc["linear"]
    links = np.load(results.parents[1] / "links.npy")
    in_time, in_space = links[:, 0], links[:, 1]  # (sample, x, t)
    loops = in_time * np.roll(in_space, -1, 2) * (np.roll(in_time, -1, 1) * in_space).conj()
    yield "every status is ok", (table.status == "ok").all()
    yield "the figure is drawn", (results / "figures" / "plaquette.png").exists()
    yield "the plain plaquette is the file's own mean", abs(plain.plaquette - loops.real.mean(dtype=float)) < 1e-5
    yield "the methods agree", abs(plain.plaquette - linear.plaquette) < MAX_PULL * plain.plaquette_err
    yield f"linear cuts the error by {LEAST_GAIN}", plain.plaquette_err > LEAST_GAIN * linear.plaquette_err


def run(tutorial: str, folder: Path) -> Iterator[tuple[str, bool]]:
    """Follow a tutorial in an empty folder, and return its promises."""
    shutil.copytree(EXAMPLES / tutorial, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results", ".*"))
    commands = [["make_ensemble.py"]] if tutorial == ON_AN_ENSEMBLE else []
    for command in [*commands, ["-m", "signsub", "run", "config.yaml"]]:
        if code := subprocess.call([sys.executable, *command], cwd=folder):
            sys.exit(code)
    results = folder / "results" / tutorial
    return promises_on_an_ensemble(results) if tutorial == ON_AN_ENSEMBLE else promises(tutorial, results)


def main() -> None:
    """Exit with 0 only if each run succeeds and keeps every promise."""
    if unknown := set(sys.argv[1:]) - set(TUTORIALS):
        sys.exit(f"There is no tutorial {unknown.pop()}. Choose from: {', '.join(TUTORIALS)}.")
    for tutorial in sys.argv[1:] or TUTORIALS:
        with tempfile.TemporaryDirectory() as folder:
            if broken := [promise for promise, kept in run(tutorial, Path(folder)) if not kept]:
                sys.exit(f"Not true of the tutorial {tutorial}: " + "; ".join(broken))


if __name__ == "__main__":
    main()

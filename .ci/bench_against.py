"""Time the benchmark's tasks by turns with this code and with an earlier commit's: `.ci/bench_against.py 67411d4`."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from signsub.bench.timing import interleaved, one_thread

LARGEST_RATIO = 1.1
TRAINING_STEPS = 64  # one window of the pool, so that each call has the same share of its derivatives


def unpack(commit: str, folder: str) -> None:
    """Put the commit's package in the folder, as `earlier`."""
    archive = subprocess.check_output(["git", "archive", "--prefix=earlier/", f"{commit}:src/signsub"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for file in Path(folder).rglob("*.py"):
        text = re.sub(r"\bsignsub(?=\.| import)", "earlier", file.read_text())
        # Numba tells named tuples apart by name. With two of one name, each call with the second is slowed.
        for name in re.findall(r"^class (\w+)\(NamedTuple\)", text, re.MULTILINE):
            text += f"\n{name}.__name__ = 'Earlier{name}'\n"
        file.write_text(text)


def cases_of(package: str) -> Any:
    """Return the package's `bench.cases`. Up to 67411d4 a contour was also the weight, so those need translating."""
    cases = import_module(f"{package}.bench.cases")
    if hasattr(cases, "weight"):
        return cases
    translated = {
        "weight": import_module(f"{package}.contours.real").Real,
        "smile": lambda model: cases.smile(model.nt),
        "stream": lambda bare: cases.Stream(bare, None, 1, thermalisation=20),
        "subtraction": cases.default_subtraction,
    }
    return SimpleNamespace(**vars(cases) | translated)


def tasks_of(package: str) -> dict[str, Callable[[], object]]:
    """Return the package's own side of each of the benchmark's ratios."""
    cases = cases_of(package)
    growth = import_module(f"{package}.bench.growth")
    order = import_module(f"{package}.jet").Order

    stream = cases.stream(cases.weight(cases.model(6)))
    wide = cases.weight(cases.model(10))
    smile = cases.smile(cases.model(6))
    mlp = cases.subtraction("mlp", smile).requires_grad_(False)
    _, trainer = cases.gated_training(smile, cases.ensemble(smile, 8192), 10**5)
    tasks = {
        "sampler 6x6": partial(stream.block, 1, stream.block(0, None)[-1]),
        "derivatives 10x10": partial(wide.jet, cases.batch(wide, 64), order.CURVATURE),
        "network 6x6": partial(mlp.evaluate, smile.jet(cases.batch(smile, 256), mlp.order)),
        "training 6x6": lambda: [trainer.step() for _ in range(TRAINING_STEPS)],
    }
    for extent in growth.EXTENTS:
        pairs = zip(growth.NAMES, growth._tasks(extent), strict=True)
        tasks |= {f"{name} {extent}x{extent}": task for name, (task, _) in pairs}
    return tasks


def main(commit: str) -> None:
    """Print each task's time now over its time then, and fail if one is too large."""
    with tempfile.TemporaryDirectory() as folder, one_thread():
        unpack(commit, folder)
        sys.path.append(folder)
        now = tasks_of("signsub")
        then = tasks_of("earlier")
        ratios = []
        for name in now:
            new, old = interleaved(now[name], then[name], effort=1 if name.startswith("training") else 6)
            ratios.append(new / old)
            print(f"{name:26}{1e3 * new:9.2f} ms{new / old:7.2f}", flush=True)
    if max(ratios) > LARGEST_RATIO:
        sys.exit(f"A task takes over {LARGEST_RATIO} times as long as at {commit}.")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The Hubbard model's error² × CPU time, now and at an earlier commit: `.ci/hubbard_against.py 67411d4`.

It prints JSON. The two take turns, so that a machine whose speed drifts slows them alike. A run's time includes its
thermalisation and its analysis.
"""

import json
import sys
import tempfile
import time
from importlib import import_module
from typing import Any

import numpy as np
from bench_against import unpack

import signsub
from signsub.bench.timing import one_thread
from signsub.files import FORMAT_VERSION

OBSERVABLES = ("density", "double_occupancy")
TARGET = 5.0
TURNS = 4
# Each point, and the samples of one turn.
POINTS = [
    ({"graph": "4x4", "u": 6, "beta": 4, "nt": 40, "mu": -1.6}, 65_536),
    ({"graph": "8x8", "u": 6, "beta": 3, "nt": 30, "mu": -1.5}, 8192),
]


def price(package: Any, point: dict[str, Any], samples: int, seed: int) -> list[float]:
    """Return each observable's error² × CPU time in one plain row."""
    began = time.process_time()
    row = package.simulate(package.Hubbard(**point), samples=samples, streams=1, seed=seed)
    seconds = time.process_time() - began
    return [row[f"{name}_err"] ** 2 * seconds for name in OBSERVABLES]


def main(commit: str) -> None:
    """Print the gains, and fail if one misses the target."""
    lines = []
    with tempfile.TemporaryDirectory() as folder, one_thread():
        unpack(commit, folder)
        sys.path.append(folder)
        packages = import_module("earlier"), signsub
        for package in packages:  # compiles
            price(package, POINTS[0][0], samples=1024, seed=0)
        for point, samples in POINTS:
            turns = np.array([[price(package, point, samples, seed) for package in packages] for seed in range(TURNS)])
            then, now = turns.mean(0)
            gains = turns[:, 0] / turns[:, 1]
            errors = gains.std(0, ddof=1) / np.sqrt(TURNS)
            for name, *numbers in zip(OBSERVABLES, then, now, then / now, errors, strict=True):
                figures = dict(zip(("then", "now", "gain", "gain_err"), numbers, strict=True))
                lines.append(point | {"observable": name} | figures)
    print(json.dumps({"format_version": FORMAT_VERSION, "commit": commit, "target": TARGET, "gains": lines}, indent=1))
    if min(line["gain"] for line in lines) < TARGET:
        sys.exit(f"A gain is under {TARGET:g}.")


if __name__ == "__main__":
    main(*sys.argv[1:])

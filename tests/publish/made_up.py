"""Made-up tables with the columns of real ones, for the tests of figures and of what is published."""

import math

import pandas as pd

DEFAULTS = {
    **{"method": "plain", "model": "thirring", "nt": 6, "nx": 6, "mass": 0.05, "g2": 1.0, "mu": 0.5},
    **{"contour": "real", "subtraction": "none", "depth": math.nan, "care": math.nan, "samples": 10_000},
    **{"phase": 0.5, "phase_err": 0.001, "density": 0.25, "density_err": 0.01, "density_exact": 0.25},
    **{"tau_int": 0.6, "status": "ok", "estimator": "good", "format_version": 1},
}


def row(subtraction="none", phase=0.5, **columns):
    return {**DEFAULTS, "method": subtraction, "subtraction": subtraction, "phase": phase, **columns}


def gauge_row(subtraction="none", **columns):
    """Return a row of a user's model that has an observable, and no chemical potential and so no density."""
    absent = dict.fromkeys(["mass", "g2", "mu", "density", "density_err", "density_exact"], math.nan)
    model = {"model": "my/u1.py:U1", "beta": 1.0, "theta": 2.0}
    measured = {"plaquette": 0.5, "plaquette_err": 0.01, "plaquette_exact": math.nan}
    return row(subtraction, **absent | model | measured | columns)


def write(folder, **tables):
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / "tables" / f"{name}.csv", index=False)
    return folder


def bins(heights, error=0.002, **columns):
    width = 2 * math.pi / len(heights)
    return [
        {"method": "none", "left": -math.pi + index * width, "right": -math.pi + (index + 1) * width}
        | {"probability_density": height, "probability_density_err": error, "format_version": 1, **columns}
        for index, height in enumerate(heights)
    ]


def cost(of, study, error2_seconds, training_seconds=0.0):
    shared = {key: of[key] for key in ("method", "model", "nt", "nx", "mass", "g2", "mu", "samples", "density_err")}
    times = {"contour_seconds": 2.0, "training_seconds": training_seconds, "error2_seconds": error2_seconds}
    return {"study": study, **shared, **times, "format_version": 1}

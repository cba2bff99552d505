"""One point of a study, computed in memory: no Snakemake, no cache and no files."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from signsub import kinds
from signsub.config import columns
from signsub.config.axes import Sweep, read_sweep
from signsub.config.choices import Choice
from signsub.config.grid import SETTINGS, Point, expand
from signsub.config.loading import check_method, read_measure, read_method
from signsub.config.observables import read_observables
from signsub.config.own_code import OwnModel
from signsub.config.schema import Config, Settings, Statistics, Study
from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.options.values import lattice_name
from signsub.stages.in_memory import analyse_point
from signsub.stages.own_checks import check_point

Entry = str | type | Mapping[str, Any]


def simulate(
    model: Model,
    contour: Entry = "real",
    subtraction: Entry | None = None,
    *,
    samples: int = 10_000,
    seed: int = 1,
    sampling: str = "auto",
    estimator: str = "good",
    density_form: str = "auto",
    streams: int = 2,
    sweeps: int = 1,
    thermalisation: int = 100,
    measure: Sequence[str] = (),
    observables: Sequence[str | type] = (),
) -> dict[str, Any]:
    """Train, sample and measure one point, and return its row as a dict, with NaN for an empty value.

    Each argument after `model` means what the config's key of that name means, with one value in place of an axis:
    `simulate(Thirring(nt=4, nx=4, mu=0.5), "smile", {"kind": "gated", "steps": 500})`. A class of your own may stand
    wherever the config has "file.py:Class".
    """
    method = {"contour": contour, "subtraction": subtraction}
    method |= {"sampling": sampling, "estimator": estimator, "density_form": density_form}
    statistics = {"samples": samples, "streams": streams, "sweeps": sweeps, "thermalisation": thermalisation}
    point = _point(model, method, statistics, measure, observables, seed)
    if point.own_parts:
        check_point(model, point)
    analysis = analyse_point(point, model)
    row = {"model": point.model["kind"]} | {key: value for key, value in point.model.items() if key != "kind"}
    row |= {"contour": point.contour["kind"], "subtraction": point.subtraction["kind"] if point.subtraction else "none"}
    row |= {key: getattr(point, key) for key in SETTINGS}
    row |= analysis.columns
    return row | ({"histogram": analysis.histogram} if analysis.histogram else {})


def _point(
    model: Model, method: dict[str, Any], statistics: dict[str, Any], measure: Any, observables: Any, seed: int
) -> Point:
    """Check the arguments as the config's reader would."""
    settings, checked = Settings.read({"name": "simulate", "seed": seed}), read_method(method, Path())
    study = Study(
        _choice(model),
        {"simulate": checked},
        read_sweep(Statistics, statistics),
        read_measure(measure),
        read_observables(observables, Path()),
        None,
    )
    if checked.size * len(study.statistics.combinations) > 1 or statistics["samples"] is None:
        raise ConfigError("simulate computes one point, so it takes one value for each option; loop over the others")
    check_method(study, checked)
    return expand(Config(studies={"simulate": study}, **settings.model_dump()))["simulate"][0]


def _choice(model: Model) -> Choice:
    """Describe a model object as the config would have."""
    if not isinstance(model, Model):
        raise ConfigError(f"the model must be an instance of signsub.Model, such as Thirring(...), not {model!r}")
    cls = type(model)
    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}  # type: ignore[arg-type]
    for name, kind in kinds.MODELS.items():
        if kind.implementation == f"{cls.__module__}:{cls.__name__}":
            fields["lattice"] = lattice_name(fields)
            return Choice([({"kind": name}, Sweep([kind.read({key: fields[key] for key in kind.model_fields})], ()))])
    scalars = {key: value for key, value in fields.items() if isinstance(value, Real) and math.isfinite(value)}
    options = OwnModel.read({key: value for key, value in scalars.items() if key not in columns.RESERVED})
    return Choice([({"kind": f"{cls.__module__}:{cls.__name__}"}, Sweep([options], ()))])

"""One point of a study, computed in memory: no Snakemake, no cache and no files."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import yaml

from signsub.config import columns
from signsub.config.axes import Sweep, read_sweep
from signsub.config.choices import Choice
from signsub.config.ensemble import read_ensemble
from signsub.config.grid import SETTINGS, Point, expand
from signsub.config.loading import check_method, read_measure, read_method
from signsub.config.observables import read_observables
from signsub.config.own_code import OwnModel
from signsub.config.parents import defaults_of
from signsub.config.schema import Config, Settings, Statistics, Study
from signsub.errors import ConfigError
from signsub.graphs import NamedGraph
from signsub.kinds.base import DEFAULTS, PARENT, is_own, parameters_of
from signsub.kinds.measures import BINS, array_tables
from signsub.kinds.models import of_model
from signsub.kinds.subtractions import NONE
from signsub.models.base import Model, fields_of, identity_of, with_changes
from signsub.models.parameters import plain
from signsub.options.values import lattice_name
from signsub.stages.applying import apply_point
from signsub.stages.in_memory import analyse_point
from signsub.stages.order import Arrays
from signsub.stages.own_checks import check_point

Entry = str | type | Mapping[str, Any]
SAMPLES = 10_000


class Row(dict[str, Any]):
    """A row's columns. A copy that is pickled, or dumped as YAML, is a plain dict."""

    def __init__(self, columns: Any = (), apply: Callable[[Any], Arrays] | None = None) -> None:
        super().__init__(columns)
        self._apply = apply

    def apply(self, configurations: Any) -> Arrays:
        """Return the weight and each observable's numerator on new configurations, given as an `ensemble` is."""
        if self._apply is None:
            raise ConfigError("only the row that simulate has returned can be applied, and not a copy of it")
        return self._apply(configurations)

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return dict, (dict(self),)


for _dumper in (yaml.Dumper, yaml.SafeDumper):
    _dumper.add_representer(Row, _dumper.represent_dict)


def simulate(
    model: Model,
    contour: Entry = "real",
    subtraction: Entry | None = None,
    *,
    samples: int | None = None,
    seed: int = 1,
    sampling: str = "auto",
    estimator: str = "good",
    density_form: str = "auto",
    streams: int = 2,
    sweeps: int = 1,
    thermalisation: int = 100,
    measure: Sequence[str] = (),
    observables: Sequence[str | type] = (),
    ensemble: Any = None,
) -> Row:
    """Train, sample and measure one point, and return its row as a dict, with NaN for an empty value.

    Each argument after `model` means what the config's key of that name means, with one value in place of an axis:
    `simulate(Thirring(nt=4, nx=4, mu=0.5), "smile", {"kind": "gated", "steps": 500})`. A class of your own may stand
    wherever the config has "file.py:Class", and an array wherever it has an ensemble's file. `samples` is by default
    10,000, or all of an ensemble.
    """
    method = {"contour": contour, "subtraction": subtraction}
    method |= {"sampling": sampling, "estimator": estimator, "density_form": density_form}
    statistics = {"samples": samples, "streams": streams, "sweeps": sweeps, "thermalisation": thermalisation}
    if ensemble is not None:  # which refuses the keys of our own sampler
        statistics = {key: value for key, value in statistics.items() if value != Statistics.model_fields[key].default}
    elif samples is None:
        statistics["samples"] = SAMPLES
    point = _point(model, plain(method), plain(statistics), plain(measure), plain(observables), plain(seed), ensemble)
    if point.own_parts or point.ensemble:
        check_point(model, point)
    analysis, trained = analyse_point(point, model)
    row = _described(model, point)
    row |= {"contour": point.contour["kind"], "subtraction": (point.subtraction or NONE)["kind"]}
    row |= {key: getattr(point, key) for key in SETTINGS}
    row |= analysis.columns
    for ending, array in array_tables(point.measure, point.observables).items():
        if table := analysis.tables.get(array):
            row |= {"histogram": table.coordinates | table.results} if ending == BINS else table.results
    if analysis.warning:
        row.setdefault("warning", analysis.warning)  # a user's own column may have that name
    if point.seeks_filling:
        model = with_changes(model, mu=row["mu"])
    return Row(row, partial(apply_point, point, model, trained))


def _described(model: Model, point: Point) -> dict[str, Any]:
    """Return the model's columns. The point of a user's class holds only its real numbers, which make the seeds."""
    parameters = parameters_of(point.model)
    row = {"model": parameters.pop("kind")} | parameters
    for key, value in fields_of(model).items():
        if isinstance(value, NamedGraph):
            row[key] = value.name
        elif isinstance(value, str | tuple | complex) and key not in columns.RESERVED:
            row[key] = value
    return row


def _point(
    model: Model,
    method: dict[str, Any],
    statistics: dict[str, Any],
    measure: Any,
    observables: Any,
    seed: int,
    ensemble: Any,
) -> Point:
    """Check the arguments as the config's reader would."""
    settings = Settings.read({"name": "simulate", "seed": seed})
    choice = _choice(model)
    checked = read_method(method, Path(), choice)
    study = Study(
        choice,
        {"simulate": checked},
        read_sweep(Statistics, statistics),
        read_measure(measure),
        read_observables(observables, Path()),
        None,
        read_ensemble(ensemble, Path()),
    )
    if checked.size * len(study.statistics.combinations) > 1:
        raise ConfigError("simulate computes one point, so it takes one value for each option; loop over the others")
    check_method(study, checked)
    return expand(Config(studies={"simulate": study}, **settings.model_dump()))["simulate"][0]


def _choice(model: Model) -> Choice:
    """Describe a model object as the config would have."""
    if not isinstance(model, Model):
        raise ConfigError(f"the model must be an instance of signsub.Model, such as Thirring(...), not {model!r}")
    identity = identity_of(type(model))
    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}  # type: ignore[arg-type]
    if is_own(identity):
        numbers = {key: value for key, value in fields.items() if isinstance(value, Real) and math.isfinite(value)}
        options: Any = OwnModel.read({key: value for key, value in numbers.items() if key not in columns.RESERVED})
        identity[DEFAULTS] = defaults_of(identity[PARENT], fields | {"variables": getattr(model, "variables", None)})
    else:
        kind = of_model(identity)
        fields["lattice"] = lattice_name(fields)
        given = {key: fields[key] for key in kind.model_fields}
        derived = [usual for usual, stand_in in kind.stand_ins.items() if given[stand_in] is not None]
        options = kind.read(given | dict.fromkeys(derived))
    return Choice([(identity, Sweep([options], ()))])

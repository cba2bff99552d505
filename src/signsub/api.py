"""One point of a study, computed in memory: no Snakemake, no cache and no files."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from tqdm import trange

from signsub import measurement
from signsub.contours.base import Contour
from signsub.errors import ConfigError, NoExactSolutionError
from signsub.exact import Exact
from signsub.models.base import Model
from signsub.sampling import Stream, blocks_needed
from signsub.study.build import build_contour, build_subtraction, training_options
from signsub.study.config import Config, Study, columns, kinds
from signsub.study.config.axes import Sweep, read_sweep
from signsub.study.config.choices import Choice
from signsub.study.config.loading import check_method, read_measure, read_method
from signsub.study.config.own_model import OwnModel
from signsub.study.config.schema import Settings, Statistics
from signsub.study.grid import SETTINGS, Point, expand
from signsub.study.jobs import seed_of
from signsub.study.trial import try_model
from signsub.subtractions.base import Subtraction
from signsub.training import Trainer, contour_trainer, subtraction_trainer

Entry = str | Mapping[str, Any]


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
) -> dict[str, Any]:
    """Train, sample and measure one point, and return its row as a dict, with NaN for an empty value.

    Each argument after `model` means what the config's key of that name means, with one value in place of an axis:
    `simulate(Thirring(nt=4, nx=4, mu=0.5), "smile", {"kind": "gated", "steps": 500})`.
    """
    method = {"contour": contour, "subtraction": subtraction}
    method |= {"sampling": sampling, "estimator": estimator, "density_form": density_form}
    statistics = {"samples": samples, "streams": streams, "sweeps": sweeps, "thermalisation": thermalisation}
    point = _point(model, method, statistics, measure, seed)
    if point.model["kind"] not in kinds.MODELS:
        try_model(model, point)
    analysis = _Simulation(model, point).analysis()
    row = {"model": point.model["kind"]} | {key: value for key, value in point.model.items() if key != "kind"}
    row |= {"contour": point.contour["kind"], "subtraction": point.subtraction["kind"] if point.subtraction else "none"}
    row |= {key: getattr(point, key) for key in SETTINGS}
    row |= {name: np.asarray(value).item() for name, value in analysis.columns.items()}
    return row | ({"histogram": analysis.histogram} if analysis.histogram else {})


def _point(model: Model, method: dict[str, Any], statistics: dict[str, Any], measure: Any, seed: int) -> Point:
    """Check the arguments as the config's reader would."""
    settings, checked = Settings.read({"name": "simulate", "seed": seed}), read_method(method)
    study = Study(
        _choice(model), {"simulate": checked}, read_sweep(Statistics, statistics), read_measure(measure), None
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
            fields["lattice"] = "{1}x{2}".format(*model.shape)
            return Choice([({"kind": name}, Sweep([kind.read({key: fields[key] for key in kind.model_fields})], ()))])
    scalars = {key: value for key, value in fields.items() if isinstance(value, Real) and math.isfinite(value)}
    options = OwnModel.read({key: value for key, value in scalars.items() if key not in columns.RESERVED})
    return Choice([({"kind": f"{cls.__module__}:{cls.__name__}"}, Sweep([options], ()))])


@dataclass(frozen=True)
class _Simulation:
    """The stages of the workflow for one point, each with a seed of its own."""

    model: Model
    point: Point

    def analysis(self) -> measurement.Analysis:
        point, contour = self.point, self.contour()
        subtraction, direct = self.subtraction(contour), point.sampling == "direct"
        options = (direct, point.estimator, point.density_form, point.measure)
        streams = []
        for stream in range(point.streams):
            count = blocks_needed(point.samples, point.streams)
            blocks = self.blocks(contour, subtraction if direct else None, f"stream {stream}", count)
            values = [measurement.measure(contour, subtraction, block, *options) for block in blocks]
            streams.append({name: np.concatenate([block[name] for block in values]) for name in values[0]})
        return measurement.analyse(streams, point.samples, self.model, self.exact())

    def contour(self) -> Contour:
        spec, seed = self.point.contour, self.seed("contour")
        contour = build_contour(spec, self.model, seed)
        if contour.trainable:
            _finish(contour_trainer(contour, seed, **training_options(spec)), "contour")
        return contour

    def subtraction(self, contour: Contour) -> Subtraction | None:
        spec, seed = self.point.subtraction, self.seed("subtraction")
        subtraction = build_subtraction(spec, self.model, seed)
        if spec is None or not subtraction.trainable:
            return subtraction
        if self.point.warm_start:
            subtraction.load_state_dict(self.warm_weights(self.point.warm_start))
        pool = self.pool(contour, spec["pool"]) if "pool" in spec else None
        _finish(subtraction_trainer(contour, subtraction, seed, pool, **training_options(spec)), "subtraction")
        return subtraction

    def warm_weights(self, source: Point) -> dict[str, Any]:
        changes = {key: value for key, value in source.model.items() if value != self.point.model.get(key)}
        earlier = _Simulation(dataclasses.replace(self.model, **changes), source)  # type: ignore[type-var]
        subtraction = earlier.subtraction(earlier.contour())
        assert subtraction is not None
        return subtraction.state_dict()

    def pool(self, contour: Contour, size: int) -> np.ndarray:
        blocks = self.blocks(contour, None, "pool", blocks_needed(size, 1))
        return np.concatenate(list(blocks)).reshape(-1, self.model.size)[:size]

    def blocks(self, contour: Contour, weight: Subtraction | None, purpose: str, count: int) -> Iterator[np.ndarray]:
        stream = Stream(contour, weight, self.seed(purpose), self.point.sweeps, self.point.thermalisation)
        last = None
        for index in trange(count, desc=purpose, leave=False, disable=None):
            yield (block := stream.block(index, last))
            last = block[-1]

    def exact(self) -> Exact | None:
        try:
            return self.model.exact()
        except NoExactSolutionError:
            return None

    def seed(self, purpose: str) -> int:
        return seed_of(purpose, self.point.seed, self.point.model)


def _finish(trainer: Trainer, purpose: str) -> None:
    for _ in trange(trainer.steps, desc=purpose, leave=False, disable=None):
        trainer.step()

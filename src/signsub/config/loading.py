"""From a file, or plain data, to a checked Config."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from signsub.config import columns
from signsub.config.axes import check_size, read_sweep
from signsub.config.choices import Choice, read_choice, warm_source
from signsub.config.document import line_of, read_document
from signsub.config.ensemble import check_on_ensemble, read_ensemble
from signsub.config.observables import read_observables
from signsub.config.own_code import OwnContour, OwnModel, OwnSubtraction, check_helpers
from signsub.config.schema import Config, Estimation, Figure, Measures, Method, Settings, Statistics, Study
from signsub.errors import ConfigError
from signsub.files import FORMAT_VERSION
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.combining import check_needs, offer_before_building, offer_of
from signsub.kinds.contours import CONTOURS
from signsub.kinds.features import Feature
from signsub.kinds.measures import BINS, CORRELATION_AXES, array_tables
from signsub.kinds.models import MODELS, completed, kinds_behind, of_model
from signsub.kinds.subtractions import SUBTRACTIONS
from signsub.options import values
from signsub.options.problems import Problem, as_mapping, suggestion, under

RESERVED_STUDIES = (*columns.NOT_STUDIES, "macros")  # latex/macros.tex stands beside each study's LaTeX


def load_config(path: str | Path) -> Config:
    """Read and check a config file. Any mistake is one ConfigError, which names the line and the key."""
    path = Path(path)
    document = read_document(path)
    if document is None:
        raise ConfigError(f"{path} is empty; `signsub init DIR` writes a config to start from")
    try:
        return parse_config(document, path.parent)
    except Problem as problem:
        line = line_of(document, problem.keys)
        raise ConfigError(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}") from None


def parse_config(data: Any, folder: Path = Path()) -> Config:
    """Check a config that is already in memory; a user's file is looked for from `folder`."""
    given = as_mapping(data)
    with under("format_version"):
        if values.whole(given.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise Problem(f"this signsub reads format {FORMAT_VERSION} only; upgrade it")
    settings = Settings.read(given, siblings=("studies", "format_version"))
    studies: dict[str, Study] = {}
    points = 0
    with under("studies"):
        for key, entry in _entries(given.get("studies"), "study").items():
            with under(key):
                name = values.file_name(key, RESERVED_STUDIES)
                if name.casefold() in map(str.casefold, studies):
                    raise Problem("another study has this name, up to case, and would share its files")
                studies[name], points = _read_study(as_mapping(entry), folder, points)
        _check_file_names(studies)
    return Config(studies=studies, **settings.model_dump())


def read_method(entry: Any, folder: Path, models: Choice) -> Method:
    """Read one entry of `methods`, for a study of these models."""
    given = {} if entry is None else as_mapping(entry)
    estimation = read_sweep(Estimation, given, siblings=("contour", "subtraction"))
    with under("contour"):
        contour = read_choice(given.get("contour", "real"), CONTOURS, OwnContour, folder)
    with under("subtraction"):
        subtraction = read_choice(given.get("subtraction"), SUBTRACTIONS, OwnSubtraction, folder)
    if any(Feature.REAL_FIELDS in offer_of(model.spec) for model in models.variants):
        subtraction = subtraction.on_real_fields()
    files: dict[str, str | None] = {}
    for identity, _ in (*contour.families, *subtraction.families):
        if files.setdefault(identity["kind"], identity.get("file")) != identity.get("file"):
            raise Problem(f"two files would both be {identity['kind']} in the table; give each a method of its own")
    return Method(contour, subtraction, estimation)


def read_measure(entry: Any) -> tuple[str, ...]:
    """Read a study's `measure`, in a fixed order."""
    return tuple(sorted(set(Measures.read({"measure": entry}).measure)))


def _check_file_names(studies: dict[str, Study]) -> None:
    names = {name.casefold(): name for name in studies}
    for name, study in studies.items():
        for ending in array_tables(study.measure, study.observables):
            if other := names.get(f"{name}.{ending}".casefold()):
                raise Problem(f"the study {name!r} has a table of this name, for its {ending}; choose another", other)


def _entries(value: Any, what: str) -> dict[str, Any]:
    if not value:
        raise Problem(f"give at least one {what}")
    return as_mapping(value)


def _read_study(given: dict[str, Any], folder: Path, points: int) -> tuple[Study, int]:
    """Return the study, and the config's count of points with this study's added."""
    statistics = read_sweep(
        Statistics, given, siblings=("model", "methods", "measure", "observables", "ensemble", "figure")
    )
    measure = read_measure(given.get("measure"))
    with under("model"):
        model = read_choice(given.get("model"), MODELS, OwnModel, folder)
    with under("observables"):
        observables = read_observables(given.get("observables"), folder)
    study = Study(model, {}, statistics, measure, observables, None, read_ensemble(given.get("ensemble"), folder))
    with under("methods"):
        for key, entry in _entries(given.get("methods", {"plain": {}}), "method").items():
            with under(key):
                label = values.label(key)
                if label in study.methods:
                    raise Problem("another method has this label")
                method = study.methods[label] = read_method(entry, folder, model)
                points += method.size * len(model.variants) * len(statistics.combinations)
                check_size(points)
                check_method(study, method)
    _check_samples(study)
    with under("figure"):
        return replace(study, figure=_read_figure(given.get("figure"), study)), points


def _check_samples(study: Study) -> None:
    everywhere = all(row.samples for method in study.methods.values() for row in method.estimation.combinations)
    if not (study.ensemble or everywhere) and not all(row.samples for row in study.statistics.combinations):
        raise Problem("this key is required", "samples")


def check_method(study: Study, method: Method) -> None:
    """Refuse a method that cannot work on one of the study's models."""
    check_on_ensemble(study, method)
    for model, contour, subtraction in product(
        study.model.variants, method.contour.variants, method.subtraction.variants
    ):
        offer = offer_before_building(model.spec)
        for estimation in method.estimation.combinations:
            settings = vars(estimation) | ({"sampling": "reweight"} if study.ensemble else {})
            check_needs(offer, contour.spec, subtraction.spec, settings, study.measure)
        _check_shared_columns(study, method, model.spec, contour.spec, subtraction.spec)
        _check_axes(study, model.spec)
        if study.ensemble and of_model(model.spec).seeks_filling(completed(model.spec)):
            raise Problem("an `ensemble` was sampled at some mu, so give that in place of the filling")
        check_helpers([model.spec, contour.spec, subtraction.spec, *study.observables])
        keys: tuple[str, ...] = ("subtraction",)
        while subtraction.warm_start is not None:
            with under(*keys):
                model, subtraction = warm_source(model, subtraction)
            keys += ("warm_start",)


def _check_shared_columns(study: Study, method: Method, model: Spec, contour: Spec, subtraction: Spec) -> None:
    """Refuse a key of the user's that would be in the table under the name of something else."""
    owners = {
        "the model": parameters_of(model).keys() - {"kind"},
        "the contour": set(map(columns.contour_column, parameters_of(contour))),
        "the subtraction": parameters_of(subtraction).keys(),
    }
    shown = [*study.model.axes, *map(columns.contour_column, method.contour.axes), *method.subtraction.axes]
    owners["an observable"] = {observable["name"] for observable in study.observables}
    owners["the model"] |= set(of_model(model).observables)
    owners["`measure`"] = set(array_tables({"correlator", "correlations"} & set(study.measure), ()))
    owners["`ensemble`"] = {columns.ACTION_CHECK} if study.ensemble else set()
    owners["the study"] = {"seed"} & {*study.statistics.axes, *method.estimation.axes}
    for key in [*shown, *owners["an observable"], *owners["`ensemble`"], *owners["the study"]]:
        those = [owner for owner, keys in owners.items() if key in keys]
        if len(those) > 1:
            raise Problem(f"{' and '.join(those)} would share the column {key!r}; rename one of them")


def _check_axes(study: Study, model: Spec) -> None:
    """Refuse an array's axis that would share a column of its table with something else."""
    arrays = {spec["name"]: spec["axes"] for spec in study.observables if "axes" in spec}
    if BINS in arrays:
        raise Problem(f"the table STUDY.{BINS}.csv is the histogram's; give that observable another `name`")
    if "correlator" in study.measure:
        arrays["correlator"] = ["t"]
    if "correlations" in study.measure:
        arrays["correlations"] = list(CORRELATION_AXES)
    options = [key for method in study.methods.values() for key in (*method.contour.axes, *method.subtraction.axes)]
    taken = {*columns.DESCRIPTIVE, *columns.BOOKKEEPING, *columns.MEASURED, *columns.ALWAYS_SHOWN}
    taken |= {*parameters_of(model), *options, *arrays}
    for name, axes in arrays.items():
        for axis in axes:
            is_free = axis not in taken and axes.count(axis) == 1 and not axis.endswith(columns.RESULT_ENDINGS)
            if not (is_free and axis.isidentifier()):
                raise Problem(f"{name} cannot have the axis {axis!r}: use a Python name that no other column has")


def _read_figure(entry: Any, study: Study) -> dict[str, Any] | None:
    """Return the given keys, and the labels of the user's observables, which a figure cannot get from its table."""
    if entry is None and not study.observables:
        return None
    figure = Figure.read({} if entry is None else as_mapping(entry))
    labels = {observable["name"]: observable["label"] for observable in study.observables}
    model_keys = {key for variant in study.model.variants for key in parameters_of(variant.spec)} - {"kind"}
    inputs = [*sorted(model_keys), "lattice", "seed", *columns.DESCRIPTIVE, *study.option_columns]
    models = [kind for variant in study.model.variants for kind in kinds_behind(variant.spec)]
    arrays = array_tables(study.measure, study.observables).values()
    if drawn_apart := set(figure.y) & set(arrays):
        raise Problem(f"{drawn_apart.pop()} is an array, which gets a figure of its own", "y")
    of_arrays = [name + ending for name in arrays for ending in ("", "_err", "_imag", "_effective_mass")]
    of_arrays += ["t", *CORRELATION_AXES]
    of_arrays += [axis for observable in study.observables for axis in observable.get("axes", ())]
    names = [*labels, *(name for kind in models for name in kind.observables)]
    names += [columns.imaginary(name) for name in ("density", "condensate", *names)]
    measured = [*columns.MEASURED, *(column for name in names for column in columns.of_observable(name))]
    if "filling" in model_keys:
        inputs.append("mu")
    _check_columns("x", [figure.x] if figure.x else [], [*inputs, *measured])
    _check_columns("y", figure.y, measured)
    _check_columns("log", figure.log, [*inputs, *measured, *of_arrays])
    _check_columns("labels", figure.labels, [*inputs, *measured, *of_arrays])
    for method in figure.legend:
        if method not in study.methods:
            raise Problem(f"{method!r} is no method of this study. {suggestion(method, study.methods)}", "legend")
    given = figure.model_dump(mode="json") | {"observable_labels": labels}
    return {key: value for key, value in given.items() if value}


def _check_columns(key: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise Problem(f"{name!r} is no column to draw here. {suggestion(name, dict.fromkeys(known))}", key)

"""From the plain specs of a Point to the library's objects."""

import dataclasses
import importlib
import sys
import traceback
import types
import typing
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from signsub.errors import ConfigError
from signsub.study.config import kinds
from signsub.study.config.kinds import Spec
from signsub.study.config.problems import suggestion


def build_model(spec: Spec) -> Any:
    """Return the model of a spec; for a user's model this runs its file."""
    options = {key: value for key, value in spec.items() if key not in ("kind", "file", "source_digest")}
    if "file" not in spec:
        return _implementation(kinds.MODELS[spec["kind"]])(**options)
    cls = _own_class(spec["file"], spec["kind"].rpartition(":")[2], spec["source_digest"])
    return cls(**_own_arguments(cls, options, spec["kind"]))


def build_contour(spec: Spec, model: Any, seed: int) -> Any:
    """Return an untrained contour whose initial weights depend on the seed alone."""
    return _build_module(kinds.CONTOURS[spec["kind"]], spec, model, seed)


def build_subtraction(spec: Spec | None, model: Any, seed: int) -> Any:
    """Return an untrained subtraction whose initial weights depend on the seed alone, or None for no spec."""
    return None if spec is None else _build_module(kinds.SUBTRACTIONS[spec["kind"]], spec, model, seed)


def training_options(spec: Spec) -> dict[str, Any]:
    """Return the keyword arguments of the trainer of a contour or a subtraction."""
    return {key: value for key, value in spec.items() if key in kinds.TRAINING_KEYS and key != "pool"}


def _implementation(kind: type[kinds.Kind]) -> Any:
    module, _, name = kind.implementation.partition(":")
    return getattr(importlib.import_module(module), name)


def _build_module(kind: type[kinds.Kind], spec: Spec, model: Any, seed: int) -> Any:
    import torch

    cls = _implementation(kind)
    options = {key: value for key, value in spec.items() if key != "kind" and key not in kinds.TRAINING_KEYS}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**64)
        return cls(model, **options)


@cache
def _own_class(file: str, name: str, digest: str) -> Any:
    from signsub.models.base import Model

    members = vars(_run_file(file, f"_signsub_model_{digest[:16]}"))
    models = [key for key, value in members.items() if isinstance(value, type) and Model in value.__mro__[1:]]
    if name in members and name not in models:
        raise ConfigError(f"{name} in {file} must be a subclass of signsub.Model")
    if name not in models:
        raise ConfigError(f"{file} has no class {name}. {suggestion(name, models) if models else ''}".strip())
    return members[name]


def _run_file(file: str, name: str) -> types.ModuleType:
    """Run the source itself: Python's cached bytecode can miss an edit made within a second."""
    module = sys.modules[name] = types.ModuleType(name)  # dataclasses look a class's module up here
    module.__file__ = file
    try:
        exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))
    except Exception as error:
        raise ConfigError(describe_failure(error, file)) from error
    return module


def describe_failure(error: Exception, file: str) -> str:
    """Return an exception from a user's file as one message, with the last line of that file that it passed."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"


def _own_arguments(cls: Any, options: Spec, kind: str) -> Spec:
    """Check the config's keys against the class's fields, and convert each to its annotated type."""
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}
    for key in options:
        if key not in fields:
            raise ConfigError(f"the model {kind} has no field {key!r}. {suggestion(key, fields)}")
    for key, field in fields.items():
        if key not in options and field.default is field.default_factory is dataclasses.MISSING:
            raise ConfigError(f"the model {kind} needs the key {'lattice' if key in ('nt', 'nx') else key!r}")
    return {key: _convert(value, fields[key].type, f"{key} of the model {kind}") for key, value in options.items()}


def _convert(value: Any, annotation: Any, what: str) -> Any:
    # Under `from __future__ import annotations` a type is its name.
    wanted = next((type_ for type_ in (bool, int, float, complex, str) if annotation in (type_, type_.__name__)), None)
    try:
        adapter: TypeAdapter[Any] = TypeAdapter(wanted or typing.Any, config=ConfigDict(coerce_numbers_to_str=True))
        return adapter.validate_python(value)
    except ValidationError:
        raise ConfigError(f"{what} must be of type {getattr(wanted, '__name__', '')}, not {value!r}") from None

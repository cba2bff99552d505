"""Running a user's file, and building its model from the config's keys."""

import dataclasses
import sys
import traceback
import typing
from functools import lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from signsub.config.kinds import Spec
from signsub.config.problems import suggestion
from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.source_files import UncachedLoader, modules_beside


def build_own_model(spec: Spec, options: Spec) -> Model:
    """Return the model of a spec that names a file."""
    file, name = spec["file"], spec["kind"].rpartition(":")[2]
    members = _run_file(file, spec["source_digest"])
    models = [key for key, value in members.items() if isinstance(value, type) and Model in value.__mro__[1:]]
    if name in members and name not in models:
        raise ConfigError(f"{name} in {file} must be a subclass of signsub.Model")
    if name not in models:
        raise ConfigError(f"{file} has no class {name}. {suggestion(name, models) if models else ''}".strip())
    return members[name](**_own_arguments(members[name], options, spec["kind"]))


class _Beside:
    """Lets the user's file import from its folder exactly those modules that count towards its hash."""

    def __init__(self) -> None:
        self.modules: dict[str, ModuleSpec] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.modules.get(name)

    def serve(self, file: Path) -> None:
        # Another file may have a helper of the same name.
        for name, spec in self.modules.items():
            if getattr(sys.modules.get(name), "__spec__", None) is spec:
                del sys.modules[name]
        self.modules = modules_beside(file)
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)


_BESIDE = _Beside()


@lru_cache(maxsize=1)
def _run_file(file: str, digest: str) -> dict[str, Any]:
    _BESIDE.serve(Path(file))
    name = f"_signsub_model_{digest[:16]}"
    loader = UncachedLoader(name, file)
    module = sys.modules[name] = module_from_spec(ModuleSpec(name, loader))  # dataclasses look a class's module up
    module.__file__ = file
    try:
        loader.exec_module(module)
    except Exception as error:
        _run_file.cache_clear()  # the file before this one has lost its helpers
        raise ConfigError(describe_failure(error, file)) from error
    return vars(module)


def describe_failure(error: Exception, file: str) -> str:
    """Return an exception from a user's files as one message, with the last of their lines that it passed."""
    own = {file, *(spec.origin for spec in _BESIDE.modules.values())}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
    place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else file
    return f"{place}: {type(error).__name__}: {error}"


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

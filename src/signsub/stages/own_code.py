"""Running a user's file, and building its class from the config's keys."""

import inspect
import sys
import traceback
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any, get_origin

import numpy as np
import torch
from pydantic import ConfigDict, TypeAdapter, ValidationError

from signsub.errors import ConfigError
from signsub.kinds.base import Spec
from signsub.kinds.models import of_model
from signsub.models.parameters import NoListError, as_declared, type_of, without_none
from signsub.options import values
from signsub.options.problems import ClashError, Problem, pairing_advice, shown, suggestion
from signsub.source_files import UncachedLoader, helpers_of


def own_class(spec: Spec, base: type) -> Any:
    """Return the user's class that a spec names, which must derive from `base`."""
    name = spec["kind"].rpartition(":")[2]
    members = {name: spec["class"]} if "class" in spec else _members(spec["file"], spec["source_digest"])
    classes = [key for key, value in members.items() if isinstance(value, type) and base in value.__mro__[1:]]
    if name in members and name not in classes:
        wanted = "torch.nn.Module" if base.__name__ == "Module" else f"signsub.{base.__name__}"
        raise ConfigError(f"{name}{' in ' + spec['file'] if 'file' in spec else ''} must be a subclass of {wanted}")
    if name not in classes:
        raise ConfigError(f"{spec['file']} has no class {name}. {suggestion(name, classes) if classes else ''}".strip())
    return members[name]


def build_own(spec: Spec, base: type, options: Spec, **offered: Any) -> Any:
    """Return an object of the user's class, with the config's options and those of `offered` that it asks for."""
    cls = own_class(spec, base)
    what = f"the {'method' if offered else 'model'} {spec['kind']}"
    every = inspect.signature(cls).parameters.values()
    named = {one.name: one for one in every if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)}
    given = {key: value for key, value in offered.items() if named.pop(key, None)}
    for key in options:
        if key not in named:
            advice = "Its lattice has fewer extents." if key in values.EXTENT_KEYS[2:] else suggestion(key, named)
            advice = advice if offered else of_model(spec).hints.get(key, advice)
            raise ConfigError(f"{what} has no field {key!r}. {advice if named else ''}".strip())
    for key, parameter in named.items():
        if key not in options and parameter.default is parameter.empty:
            advice = ". To be given the model, call that argument `model`" if offered and not given else ""
            if key == "nx" and "nt" in options:
                advice = " with at least two extents"
            raise ConfigError(f"{what} needs the key {'lattice' if key in ('nt', 'nx') else key!r}{advice}")
    converted = {}
    for key, value in options.items():
        try:
            converted[key] = as_declared(value, type_of(named[key].annotation, cls), _convert)
        except NoListError as problem:  # the class's text may hide its type behind an alias
            raise ConfigError(f"{key} of {what}: {problem}. If a list was taken for an axis, write [[…]]") from None
        except Problem as problem:
            raise ConfigError(f"{key} of {what}: {problem}") from None
    try:
        return cls(**given, **converted)
    except ClashError as clash:  # for a built-in kind the config's reader finds this, and knows which lists met
        raise ConfigError(
            f"{what}: {clash}. If these come from lists, each value meets all the others. {pairing_advice()}"
        ) from None


class _Beside:
    """Lets the user's files import from their folders exactly those modules that count towards their hashes."""

    def __init__(self) -> None:
        self.modules: dict[str, ModuleSpec] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.modules.get(name)

    def serve(self, modules: dict[str, ModuleSpec]) -> None:
        # Another file, or an earlier version of this one, may have a helper of the same name.
        packages = {name for name, spec in modules.items() if self.modules.get(name, spec) is not spec}
        for name in [name for name in self.modules if name.partition(".")[0] in packages]:
            if getattr(sys.modules.get(name), "__spec__", None) is self.modules.pop(name):
                del sys.modules[name]
        self.modules |= modules
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)


_BESIDE = _Beside()


def _members(file: str, digest: str) -> dict[str, Any]:
    _BESIDE.serve(helpers_of(file, digest))
    return _run_file(file, digest)


@cache
def _run_file(file: str, digest: str) -> dict[str, Any]:
    name = f"_signsub_own_{digest[:16]}"
    loader = UncachedLoader(name, file)
    module = sys.modules[name] = module_from_spec(ModuleSpec(name, loader))  # dataclasses look a class's module up
    module.__file__ = file
    try:
        loader.exec_module(module)
    except Exception as error:
        raise ConfigError(describe_failure(error, file)) from error
    return vars(module)


def describe_failure(error: Exception, file: str) -> str:
    """Return an exception from a user's files as one message, with the last of their lines that it passed."""
    own = {file, *(spec.origin for spec in _BESIDE.modules.values())}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
    place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else file
    return f"{place}: {type(error).__name__}: {error}"


def _convert(value: Any, declared: Any) -> Any:
    """Return a config's value as the declared type, if that is one that we know."""
    if declared not in (bool, int, float, complex, str):
        return _as_rows(value, without_none(declared)) if isinstance(value, list) else value
    try:
        return _adapter(declared).validate_python(value)
    except ValidationError:
        raise Problem(f"must be of type {declared.__name__}, not {shown(value)}") from None


def _as_rows(value: list[Any], declared: Any) -> Any:
    """Return a list as an array or a tensor of floats where one is declared, and else as a tuple."""
    container = get_origin(declared) or declared
    if container not in (np.ndarray, torch.Tensor):
        return values.nested(value)
    try:
        array = np.array(value, dtype=float)
    except ValueError:
        raise Problem("must be an array of numbers, with rows of one length") from None
    return torch.from_numpy(array) if container is torch.Tensor else array


@cache
def _adapter(declared: type) -> TypeAdapter[Any]:
    return TypeAdapter(declared, config=ConfigDict(coerce_numbers_to_str=True))

"""A class's parameters as people pass them in Python, turned into what the class declares."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Number, Real
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from torch import Tensor

from signsub.options.problems import Problem

_NUMBERS = {bool: "true or false", int: "one whole number", float: "one real number", complex: "one number"}
_LISTS = (tuple, list, Sequence)


class NoListError(Problem):
    """One value, where a class declares a list."""


def plain(value: Any) -> Any:
    """Return a value with Python's own numbers, words, lists and dicts in place of NumPy's, torch's and the like."""
    if isinstance(value, Tensor):
        value = value.numpy(force=True)
    if hasattr(type(value), "__array__"):
        array = np.asarray(value)
        return [plain(item) for item in array] if array.ndim else _plain_scalar(array[()])
    if isinstance(value, list | tuple | range | Set | Iterator):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def _plain_scalar(scalar: Any) -> Any:
    if isinstance(scalar, np.floating):  # by its shortest digits, so that float32(0.1) is 0.1 and not 0.10000000149
        return float(np.format_float_scientific(scalar))
    if isinstance(scalar, np.complexfloating):
        return complex(_plain_scalar(scalar.real), _plain_scalar(scalar.imag))
    return scalar.item() if isinstance(scalar, np.generic) else scalar


def type_of(annotation: Any, owner: type) -> Any:
    """Return the type that an annotation in a class stands for. It is text under `from __future__ import …`."""
    if not isinstance(annotation, str):
        return annotation
    module = sys.modules.get(owner.__module__)
    try:
        return eval(annotation, dict(vars(module)) if module else {})
    except Exception:  # such as a name that exists for type checkers alone
        return Any


def as_declared(value: Any, declared: Any, convert: Callable[[Any, Any], Any]) -> Any:
    """Return a list as the tuple or list that is declared. `convert` takes all else, with its own type."""
    if value is None and NoneType in _choices(declared):
        return None
    wanted = without_none(declared)
    container = get_origin(wanted) or wanted
    if container not in _LISTS:
        return convert(value, declared)

    if not is_list(value):
        raise NoListError(f"must be a list, not {value!r:.60}")
    if hasattr(value, "_fields"):  # a named tuple would lose its names
        return value
    entries = list(value)
    types = _entry_types(wanted, len(entries))
    converted = [as_declared(entry, type_, convert) for entry, type_ in zip(entries, types, strict=True)]
    return converted if container is list else tuple(converted)


def as_single(value: Any, declared: Any, strict: bool = False) -> Any:
    """Return a value that is not declared as a list, with a NumPy scalar as Python's own.

    Where a number is declared, one must be given. If `strict`, it must also be of that sort: whole, or real. If not, a
    tensor will do too, since a user's action can broadcast it.
    """
    takes_scalar = any(choice in (*_NUMBERS, str) for choice in _choices(declared))
    if isinstance(value, np.generic) or (takes_scalar and getattr(value, "ndim", None) == 0):
        value = plain(value)
    wanted = without_none(declared)
    if wanted not in list(_NUMBERS) or (isinstance(value, Tensor) and not strict):
        return value

    if isinstance(value, Real | Decimal) and not isinstance(value, int):
        value = float(value)
    if wanted is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    sorts = {int: (int,), float: (int, float)}
    is_refused_sort = strict and wanted in sorts and type(value) not in sorts[wanted]
    if isinstance(value, Number) and not is_refused_sort:
        return value
    if is_list(value):
        raise Problem(f"must be {_NUMBERS[wanted]}, not a list. For a scan, make one model for each value")
    raise Problem(f"must be {_NUMBERS[wanted]}, not {value!r:.60}")


def _choices(declared: Any) -> tuple[Any, ...]:
    """Return the types of a union such as `int | None`, or else the one type."""
    return get_args(declared) if get_origin(declared) in (Union, UnionType) else (declared,)


def without_none(declared: Any) -> Any:
    """Return `int` for `int | None`, and any other type as it is."""
    others = [choice for choice in _choices(declared) if choice is not NoneType]
    return others[0] if len(others) == 1 else declared


def is_list(value: Any) -> bool:
    """Return whether a value holds several in an order, as a tuple or an array does too."""
    return isinstance(value, list | tuple | range | Iterator) or getattr(value, "ndim", 0) > 0


def _entry_types(declared: Any, count: int) -> Sequence[Any]:
    """Return the type of each of `count` entries."""
    types = get_args(declared)
    has_fixed_length = get_origin(declared) is tuple and types and types[-1] is not ...
    if not has_fixed_length:
        return [types[0] if types else Any] * count
    if len(types) != count:
        raise Problem(f"must have {len(types)} entries, not {count}")
    return types

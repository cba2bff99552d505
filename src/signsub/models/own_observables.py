"""The observables that a study adds to a model. An array enters a jet as its elements, each under a name of its own."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import torch
from torch import Tensor

from signsub.observable import Observable, named_axes
from signsub.observables.array import ArrayObservable, UsersArray, checked
from signsub.observables.correlator import Correlator


class Part(NamedTuple):
    """One array of an observable, and the names of its elements."""

    observable: ArrayObservable
    shape: tuple[int, ...]
    elements: tuple[str, ...]


def as_measured(observable: Observable, probe: Tensor) -> Observable:
    """Return a user's observable as an `ArrayObservable`, if it names axes and its value at `probe` has any."""
    if isinstance(observable, ArrayObservable) or not named_axes(observable.axes):
        return observable
    is_one_number = getattr(observable.value(probe), "ndim", None) == 1
    return observable if is_one_number else UsersArray(observable)


def parts_of(observables: Iterable[ArrayObservable], probe: Tensor) -> dict[str, Part]:
    """Return the parts by the names of their series, with the shapes that they have at some configurations."""
    parts = {}
    for observable in observables:
        for name, values in observable.parts(probe).items():
            shape = tuple(values.shape[1:])
            parts[name] = Part(observable, shape, _element_names(name, math.prod(shape)))
    return parts


def numbers_of(observable: Observable, z: Tensor) -> dict[str, Tensor]:
    """Return an observable's value, or all its elements, by name. z has the shape that a user's function takes."""
    if isinstance(observable, ArrayObservable):
        return elements_of(observable.parts(z))
    return {observable.name: checked(observable.value(z), z, f"{type(observable).__name__}.value")}


def elements_of(parts: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return the elements of some (batch, …) arrays, by name."""
    elements: dict[str, Tensor] = {}
    for name, values in parts.items():
        columns = values.flatten(1).unbind(1)
        elements.update(zip(_element_names(name, len(columns)), columns, strict=True))
    return elements


def mixture(numbers: dict[str, Tensor]) -> Tensor:
    """Return a sum of some numbers with unrelated weights, on which to try what must hold for each of them."""
    columns = torch.stack(list(numbers.values()), -1)
    return (columns * torch.arange(1, 1 + len(numbers), dtype=torch.float64).sqrt()).mean(-1)


def as_written(observable: Observable) -> Observable:
    """Return the object of the user's own class, where `as_measured` has wrapped it."""
    return observable.observable if isinstance(observable, UsersArray) else observable


def on_model(observable: Observable, model: Any) -> Observable:
    """Return the same observable on another model."""
    fresh = type(as_written(observable))(model)
    return UsersArray(fresh) if isinstance(observable, UsersArray) else fresh


def function_name(observable: Observable) -> str:
    """Return the name of the function that its author wrote, for a message."""
    method = "operator" if isinstance(observable, Correlator) else "value"
    return f"{type(as_written(observable)).__name__}.{method}"


def _element_names(part: str, count: int) -> tuple[str, ...]:
    return tuple(f"{part}[{index}]" for index in range(count))

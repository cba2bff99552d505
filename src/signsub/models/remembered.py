"""Values that a model works out once."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

T = TypeVar("T")


def remembered(method: Callable[[Any], T]) -> Callable[[Any], T]:
    """Like `cached_property`, but beside the model, so that `vars(model)` holds its parameters and nothing else."""
    values: dict[int, T] = {}

    @wraps(method)
    def recall(model: Any) -> T:
        if (key := id(model)) not in values:
            values[key] = method(model)
            weakref.finalize(model, values.pop, key)
        return values[key]

    return recall

"""Arrays by their names: the form of a block, of a measurement's series, and of a trainer's state."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def with_prefix(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arrays whose names start with a prefix, by the rest of their names."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def joined(parts: Sequence[Mapping[str, np.ndarray]], axis: int = 0) -> dict[str, np.ndarray]:
    """Return each name's arrays, put end to end."""
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}

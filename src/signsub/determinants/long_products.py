"""A product of many positive factors, held as (log, rest) so that it cannot overflow."""

import numpy as np

from signsub.compiled import inline

ONE = (0.0, 1.0)


@inline
def times(product: tuple[float, float], factor: float) -> tuple[float, float]:
    """Return it with one more factor. A log is slow, so one is taken only to keep the rest in range."""
    log, rest = product
    rest *= factor
    return (log, rest) if 1e-100 < rest < 1e100 else (log + np.log(rest), 1.0)


@inline
def log_of(product: tuple[float, float]) -> float:
    """Return the log of the whole."""
    log, rest = product
    return log + np.log(rest)

"""The names of a study's columns, which a figure may draw and a user's model may not reuse."""

from collections.abc import Mapping
from typing import Any

from signsub.kinds.base import TRAINING_KEYS
from signsub.kinds.contours import CONTOURS
from signsub.kinds.measures import MEASURES
from signsub.kinds.subtractions import SUBTRACTIONS
from signsub.options.values import listed

_OF_MEASURES = tuple(name for kind in MEASURES.values() for name in kind.results)
_WITH_ERRORS = ("phase", "density", "condensate", "phase_from_z", "bias_check", *_OF_MEASURES)
MEASURED = (
    *_WITH_ERRORS,
    *(f"{name}_err" for name in _WITH_ERRORS),
    *(f"{name}_exact" for name in ("density", "condensate", *_OF_MEASURES)),
    *("density_pull", "density_err_per_sample", "tau_int", "ess", "overlap", "tail_index"),
)
DESCRIPTIVE = (
    *("method", "model", "contour", "subtraction", "sampling", "estimator", "density_form"),
    *("samples", "streams", "sweeps", "thermalisation"),
)
OPTIONS = tuple(key for kind in (*CONTOURS.values(), *SUBTRACTIONS.values()) for key in kind.model_fields)
BOOKKEEPING = ("study", "status", "format_version")
# A user's model may have these names too. They clash only where both would be in one table, and that is checked.
_SHARED = {"p_time", "p_space", "tilt"}
_OTHERS = (*BOOKKEEPING, "contour_steps", "file", "source_digest")
RESERVED = frozenset((*MEASURED, *DESCRIPTIVE, *OPTIONS, *_OTHERS)) - _SHARED

ALWAYS_SHOWN = ("nt", "nx", "ny", "nz", "mass", "g2", "mu", "depth", "care", "lattice", "seed")
ACTION_CHECK = "action_check"  # only beside a user's ensemble
FILLING_SEARCH = "filling_search_err"  # only beside a `filling`: how far the true density at the row's μ may be from it
IMAGINARY_ENDING = "_imag"
RESULT_ENDINGS = ("_err", "_exact", "_pull", "_seconds")

NOT_STUDIES = ("costs", "claims", "efficiency")
"""The tables of a whole run."""


def contour_column(key: str) -> str:
    """Return the column of a contour's option. The keys of a training can occur in its subtraction too."""
    return f"contour_{key}" if key in TRAINING_KEYS else key


def of_observable(name: str) -> tuple[str, ...]:
    """Return the columns of an observable."""
    return name, f"{name}_err", f"{name}_exact"


def imaginary(name: str) -> str:
    """Return the column of an observable's imaginary part."""
    return name + IMAGINARY_ENDING


def seed_is_a_class_key(study: Mapping[str, Any]) -> bool:
    """Return whether a resolved study's column `seed` would be a key of a user's class, and not the study's own."""
    entries = list(listed(study.get("model")))
    for method in study.get("methods", {}).values():
        entries += [*listed(method.get("contour")), *listed(method.get("subtraction"))]
    return any(isinstance(entry, Mapping) and "seed" in entry for entry in entries)

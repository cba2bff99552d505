"""The names of a study's columns, which a figure may draw and a user's model may not reuse."""

from signsub.kinds import CONTOURS, SUBTRACTIONS, TRAINING_KEYS

_WITH_ERRORS = ("phase", "density", "condensate", "phase_from_z", "bias_check", "fermion_mass", "boson_mass")
MEASURED = (
    *_WITH_ERRORS,
    *(f"{name}_err" for name in _WITH_ERRORS),
    *(f"{name}_exact" for name in ("density", "condensate", "fermion_mass", "boson_mass")),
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


def contour_column(key: str) -> str:
    """Return the column of a contour's option. The keys of a training can occur in its subtraction too."""
    return f"contour_{key}" if key in TRAINING_KEYS else key


def of_observable(name: str) -> tuple[str, ...]:
    """Return the columns of a user's observable."""
    return name, f"{name}_err", f"{name}_exact"

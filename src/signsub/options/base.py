"""The base of every typed section of the config, and its errors in plain words."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from signsub.options.problems import Problem, refuse_unknown, shown, suggestion

BOUNDS = {"gt": "above", "ge": "at least", "le": "at most"}
MODEL_KEYS = ("lattice", "graph", "mass", "g2", "mu", "flavours", "u", "beta", "m2", "coupling")
# Where a key belongs, for the message when it turns up in another section.
HOMES = {
    **dict.fromkeys(["name", "studies", "samples_per_job", "minutes_per_job"], "at the top level, without indentation"),
    "seed": "at the top level, in a study, or in an entry of `methods`",
    **dict.fromkeys(
        ["model", "methods", "samples", "streams", "sweeps", "measure", "observables", "ensemble", "figure"],
        "in a study",
    ),
    **dict.fromkeys(MODEL_KEYS, "in a `model` that has it"),
    **dict.fromkeys(["contour", "subtraction", "sampling", "estimator", "density_form"], "in an entry of `methods`"),
    **dict.fromkeys(["depth", "care", "training"], "in a `subtraction` of kind mlp or hybrid"),
}


class Options(BaseModel):
    """A set of typed keys, with no others allowed."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    hints: ClassVar[dict[str, str]] = {key: f"It belongs {home}." for key, home in HOMES.items()}  # for unknown keys

    @classmethod
    def is_axis(cls, key: str, value: Any) -> bool:
        """Return whether what is given for a key stands for several values, as a list or a range does."""
        return isinstance(value, list | Mapping)

    @classmethod
    def read(cls, given: Mapping[str, Any], siblings: tuple[str, ...] = ()) -> Self:
        """Convert and check the given keys; `siblings` are keys of the same section that the caller reads."""
        if cls.model_config["extra"] == "forbid":
            refuse_unknown(given, [*siblings, *cls.model_fields], cls.hints)
        try:
            return cls.model_validate({key: value for key, value in given.items() if key not in siblings})
        except ValidationError as error:
            first = error.errors()[0]
            keys = [str(key) for key in first["loc"][:1]]
            cause = first.get("ctx", {}).get("error")
            if isinstance(cause, Problem):
                raise Problem(cause.reason, *keys, *cause.keys) from None
            raise Problem(_reason(first), *keys) from None


def _reason(error: Mapping[str, Any]) -> str:
    context = error.get("ctx", {})
    found = error["input"]
    if "error" in context:
        return str(context["error"])
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] == "literal_error":
        choices = context["expected"].split("'")[1::2]
        return f"{shown(found)} is not a choice. {suggestion(str(found), choices)}"
    for bound in BOUNDS.keys() & context.keys():
        return f"must be {BOUNDS[bound]} {context[bound]:_}, not {found}"
    if error["type"].startswith("bool"):
        return f"expected true or false, found {shown(found)}"
    if error["type"] == "tuple_type":
        return f"expected a list, found {shown(found)}"
    return error["msg"]

"""Which kinds go together, why the others do not, and what `auto` stands for."""

from signsub.config.kinds import Spec
from signsub.config.problems import Problem
from signsub.models.density_form import prefers_bosonic

# The library's own limits, restated because importing them is slow; a test holds them equal.
EXACT_MAX_NX = 8
MASSES_MIN_NT = 16
BOSONIC_MODELS = ("thirring", "mechanics")
# These put weight where the bare ensemble has none.
DIRECT_ONLY = ("unscaled", "heavy_dense", "exact")
# These are built from a raw ∇S, which diverges at the zeros of the weight.
DIRECT_BY_DEFAULT = ("scaled", "heat", *DIRECT_ONLY)


def check_contour(model: Spec, contour: Spec) -> None:
    """Refuse a contour that the model cannot have."""
    if model["kind"] == "discrete" and contour["kind"] != "real":
        raise Problem("two-valued links cannot be deformed, so the discrete model has only the real contour", "contour")
    if contour["kind"] == "shift" and "mu" not in model:
        raise Problem(f"shift moves the time links by iμ, and the model {model['kind']} is given no mu", "contour")


def check_subtraction(model: Spec, contour: Spec, subtraction: Spec) -> None:
    """Refuse a subtraction that cannot work on this model and contour."""
    if reason := _subtraction_conflict(model, contour["kind"], subtraction["kind"]):
        raise Problem(reason, "subtraction")


def check_masses(model: Spec, contour: Spec, subtraction: Spec) -> None:
    """Refuse to measure masses where the correlators would have a sign problem, or be too short to fit."""
    if (model["kind"], model.get("mu"), contour["kind"], subtraction["kind"]) != ("thirring", 0, "real", "none"):
        raise Problem("masses come from the thirring model's vacuum: use mu 0, the real contour and no subtraction")
    if model["nt"] < MASSES_MIN_NT:
        raise Problem(f"masses are fitted to a long-time decay, which needs nt ≥ {MASSES_MIN_NT}, not {model['nt']}")


def resolve_sampling(sampling: str, subtraction: Spec) -> str:
    """Return `reweight` or `direct`."""
    kind = subtraction["kind"]
    if sampling == "reweight" and kind in DIRECT_ONLY:
        raise Problem(f"{kind} puts weight where the bare ensemble has none, so it needs direct sampling", "sampling")
    if kind == "none":
        return "reweight"
    if sampling != "auto":
        return sampling
    return "direct" if kind in DIRECT_BY_DEFAULT or subtraction.get("gradient_inputs") else "reweight"


def resolve_density_form(form: str, model: Spec, subtraction: Spec) -> str:
    """Return `fermionic` or `bosonic`."""
    exists = model["kind"] in BOSONIC_MODELS
    if form == "bosonic" and not exists:
        raise Problem(f"only {' and '.join(BOSONIC_MODELS)} have a bosonic form of the density", "density_form")
    if form != "auto":
        return form
    # A field built from the raw ∇S makes the fermionic form's numerator go as 1/det² at the zeros of det K.
    suited = subtraction["kind"] in ("gated", "scaled", "heat") or subtraction.get("gradient_inputs", False)
    return "bosonic" if exists and suited and prefers_bosonic(model["g2"]) else "fermionic"


def _subtraction_conflict(model: Spec, contour: str, kind: str) -> str | None:
    if kind == "none":
        return None
    if contour in ("neural", "flow"):
        return f"a subtraction on the {contour} contour would need the gradient of a dense Jacobian; use smile"
    if model["kind"] == "discrete" and kind != "difference":
        return f"{kind} needs continuous angles; the discrete model takes the subtraction 'difference'"
    if model["kind"] != "discrete" and kind == "difference":
        return "difference flips two-valued links, which only the discrete model has"
    if kind == "heavy_dense" and model["kind"] != "thirring":
        return "heavy_dense is a limit of the thirring model, and exists for no other"
    if kind == "exact" and model["kind"] == "thirring" and model["nx"] > EXACT_MAX_NX:
        return f"exact needs Z, which is known only up to nx = {EXACT_MAX_NX}"
    return None

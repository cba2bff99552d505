"""Which kinds go together, why the others do not, and what `auto` stands for."""

from signsub import kinds
from signsub.kinds import Spec
from signsub.options.problems import Problem

MASSES_MIN_NT = 16  # the library's own limit, restated because importing it is slow; a test holds them equal
# At weaker coupling the density's bosonic form is the noisier: its variance grows as 1/g², and the other's vanishes.
LEAST_BOSONIC_G2 = 0.5


def check_contour(model: Spec, contour: Spec) -> None:
    """Refuse a contour that the model cannot have."""
    if kinds.of_model(model).hirsch_field and contour["kind"] != "real":
        raise Problem("the Hubbard model's field is already real and two-valued, so it takes no contour", "contour")
    if kinds.of_model(model).two_valued and kinds.of_contour(contour).deforms:
        raise Problem(
            "two-valued links cannot be deformed, so the discrete model has only the contours real and binary",
            "contour",
        )
    if reason := kinds.of_contour(contour).conflict(model):
        raise Problem(reason, "contour")


def check_subtraction(model: Spec, contour: Spec, subtraction: Spec) -> None:
    """Refuse a subtraction that cannot work on this model and contour."""
    if subtraction["kind"] != "none" and (reason := _subtraction_conflict(model, contour, subtraction)):
        raise Problem(reason, "subtraction")


def check_masses(model: Spec, contour: Spec, subtraction: Spec) -> None:
    """Refuse to measure masses where the correlators would have a sign problem, or be too short to fit."""
    if (model["kind"], model.get("mu"), contour["kind"], subtraction["kind"]) != ("thirring", 0, "real", "none"):
        raise Problem("masses come from the thirring model's vacuum: use mu 0, the real contour and no subtraction")
    if "ny" in model or model["flavours"] != 1:
        raise Problem("masses are fitted for one flavour in 1+1 dimensions only")
    if model["nt"] < MASSES_MIN_NT:
        raise Problem(f"masses are fitted to a long-time decay, which needs nt ≥ {MASSES_MIN_NT}, not {model['nt']}")


def resolve_sampling(sampling: str, subtraction: Spec) -> str:
    """Return `reweight` or `direct`."""
    name, kind = subtraction["kind"], kinds.of_subtraction(subtraction)
    if sampling == "reweight" and kind.fills_empty_regions:
        raise Problem(f"{name} puts weight where the bare ensemble has none, so it needs direct sampling", "sampling")
    if name == "none":
        return "reweight"
    if sampling != "auto":
        return sampling
    return "direct" if kind.fills_empty_regions or kind.uses_raw_gradient(subtraction) else "reweight"


def resolve_density_form(form: str, model: Spec, contour: Spec, subtraction: Spec) -> str:
    """Return `fermionic`, `bosonic` or `mixed`."""
    needs_bosonic = form in ("bosonic", "mixed")
    if where := kinds.flipped_on(model, contour):
        if needs_bosonic:
            raise Problem(f"the density's bosonic form needs angles, and {where} has none", "density_form")
        return "fermionic"
    exists, kind = kinds.of_model(model).has_bosonic_density, kinds.of_subtraction(subtraction)
    if needs_bosonic and not (exists or kinds.is_own(model)):  # a user's model is asked when it is checked
        those = " and ".join(name for name, other in kinds.MODELS.items() if other.has_bosonic_density)
        raise Problem(f"only {those} have a bosonic form of the density", "density_form")
    if form == "mixed" and kind.trains_numerators:
        raise Problem(f"{subtraction['kind']} trains one form of the density, so leave `mixed` out", "density_form")
    if form != "auto":
        return form
    # A field built from the raw ∇S makes the fermionic form's numerator go as 1/det² at the zeros of det K.
    suited = kind.trains_numerators or kind.uses_raw_gradient(subtraction)
    return "bosonic" if exists and suited and model["g2"] >= LEAST_BOSONIC_G2 else "fermionic"


def _subtraction_conflict(model: Spec, contour: Spec, subtraction: Spec) -> str | None:
    name, kind, two_valued = subtraction["kind"], kinds.of_subtraction(subtraction), kinds.of_model(model).two_valued
    if kinds.of_contour(contour).dense_jacobian:
        return f"a subtraction on the {contour['kind']} contour would need the gradient of a dense Jacobian; use smile"
    if where := kinds.flipped_on(model, contour):
        return kind.conflict_on_flips(subtraction, where)
    if two_valued and not kind.two_valued:
        return f"{name} needs continuous angles; the discrete model takes the subtraction 'difference'"
    if kind.two_valued and not two_valued:
        return f"{name} flips two-valued links, which only the discrete model has"
    return kind.conflict(model)

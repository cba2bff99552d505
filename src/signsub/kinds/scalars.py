"""The kinds of model with real fields."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from signsub.kinds import weights
from signsub.kinds.any_model import ACTION, TWO_POINT, ModelKind, keeps
from signsub.kinds.base import Spec
from signsub.kinds.features import Feature, Offer
from signsub.options import values
from signsub.options.problems import ClashError, Problem
from signsub.options.requirements import require_count, require_finite
from signsub.options.values import Number

FREE_FIELDS = "signsub.exact.scalars:solve_free"


class Scalars(ModelKind):
    """Real fields with a quartic coupling, in one to four dimensions."""

    fixed_variables = "real fields"
    most_solved_sites: ClassVar[int]  # of a time slice
    field: ClassVar[str]  # the class of its correlator
    leading_keys = ("m2", "coupling")
    observables = ("phi_squared",)
    hints: ClassVar[dict[str, str]] = {
        **ModelKind.hints,
        **dict.fromkeys(["m", "mass", "msq", "mass2"], "Give the square of the mass, `m2`."),
        **dict.fromkeys(["lambda", "lam", "λ", "g", "g2"], "The quartic term's factor is `coupling`."),
    }
    lattice: values.Lattice
    m2: Annotated[Number, Field(ge=-(10**4), le=10**4)] = 1.0
    coupling: Annotated[Number, Field(le=10**6)] = 1.0

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse a gap among the axes, and an action whose integral diverges."""
        extents = [key for key in values.EXTENT_KEYS if key in model]
        for key, expected in zip(extents, values.EXTENT_KEYS, strict=False):
            require_count(key, model[key])
            if key != expected:
                raise Problem(f"a lattice with {key} needs {expected} too")
        for key in cls.model_fields.keys() - {"lattice"}:
            require_finite(key, model[key])
        if not keeps(model, ACTION):  # an action of a user's own is tried once it is built
            return
        if model["coupling"] < 0:
            raise Problem(f"must be at least 0, not {model['coupling']:g}: the action is unbounded below", "coupling")
        if model["coupling"] == 0 and model["m2"] <= (least_m2 := cls.least_free_m2(model)):
            flaw = "does not confine" if model["m2"] == least_m2 else "is unbounded below along"
            at_mu = f" at mu = {model['mu']:g}" if least_m2 else ""
            raise ClashError(
                f"with coupling = 0 and m2 = {model['m2']:g} the action {flaw} the constant field, so Z diverges. "
                f"A free field needs m2 > {least_m2:.6g}{at_mu}"
            )

    @classmethod
    def least_free_m2(cls, model: Spec) -> float:
        """Return the m2 at which a constant field costs no quadratic action."""
        return 0.0

    @classmethod
    def has_real_fields(cls, model: Spec) -> bool:
        """They all have."""
        return True

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Add what follows from the quartic form of the action."""
        offer = super().offer(model)
        return offer.adding(Feature.MEAN_FIELD) if keeps(model, ACTION) else offer

    @classmethod
    def two_point(cls, model: Spec) -> str | None:
        """Name the field's correlator."""
        return f"{TWO_POINT}:Solved{cls.field}" if cls.solution(model) else f"{TWO_POINT}:{cls.field}"

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the Gaussian integral, or on a narrow lattice the transfer matrix."""
        if not keeps(model, ACTION):
            return None
        if model["coupling"] == 0:
            return FREE_FIELDS
        return cls.formula if cls.sites(model) // model.get("nt", 1) <= cls.most_solved_sites else None

    @classmethod
    def solutions(cls) -> list[str]:
        """Add the Gaussian integral."""
        return [*super().solutions(), FREE_FIELDS]

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """The compiled action is the same for both models, on every lattice."""
        return {"kind": "bose", "nt": 2, "m2": 1.0, "coupling": 1.0, "mu": 0.0}


class Phi4(Scalars):
    """One real field."""

    implementation = "signsub.models.scalars:Phi4"
    weight_kind = weights.RealScalar
    formula = "signsub.exact.scalars:solve_phi4"
    most_solved_sites = 2
    field = "Field"
    words = r"$\phi^4$ theory"


class Bose(Scalars):
    """The relativistic Bose gas."""

    implementation = "signsub.models.scalars:Bose"
    weight_kind = weights.ComplexScalar
    formula = "signsub.exact.scalars:solve_bose"
    most_solved_sites = 1
    field = "ChargedField"
    words = "Bose gas"
    mu: values.ChemicalPotential

    @classmethod
    def least_free_m2(cls, model: Spec) -> float:
        """Return 2 cosh μ − 2."""
        return 4 * math.sinh(model["mu"] / 2) ** 2

"""The built-in contours."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from signsub.kinds.base import ContourKind, Spec
from signsub.options.problems import Problem
from signsub.options.values import Number, Patch, Steps, Whole, Width


class Real(ContourKind):
    """The real plane."""

    implementation = "signsub.contours.real:undeformed"
    deforms = False


class Shift(ContourKind):
    """The constant shift of the time links by iμ."""

    implementation = "signsub.contours.shift:Shift"

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Refuse a model without μ."""
        return (
            None if "mu" in model else f"shift moves the time links by iμ, and the model {model['kind']} is given no mu"
        )


class Smile(ContourKind):
    """A cosine series for the imaginary part of each time link; trained unless its coefficients are given."""

    implementation = "signsub.contours.smile:Smile"
    terms: Annotated[Whole, Field(ge=1, le=32)] = 3
    coefficients: Annotated[tuple[Number, ...], Field(min_length=1, max_length=32)] | None = None
    steps: Steps = 300

    @model_validator(mode="after")
    def _terms_match(self) -> Self:
        if self.coefficients and "terms" in self.model_fields_set and self.terms != len(self.coefficients):
            raise Problem(f"terms is {self.terms}, but {len(self.coefficients)} coefficients are given")
        return self

    def unused(self) -> set[str]:
        """Given coefficients leave nothing to train, and fix the number of terms."""
        return {"steps", "terms"} if self.coefficients else set()

    def spec(self) -> Spec:
        """Return the options, with as many terms as there are given coefficients."""
        return {"terms": len(self.coefficients or ())} | super().spec()


class Neural(ContourKind):
    """A learned, translation-equivariant contour."""

    implementation = "signsub.contours.neural:Neural"
    dense_jacobian = True
    width: Width = 32
    patch: Patch = 3
    steps: Steps = 1500


class Flow(ContourKind):
    """The holomorphic gradient flow."""

    implementation = "signsub.contours.flow:Flow"
    dense_jacobian = True
    time: Annotated[Number, Field(ge=0, le=100)]
    stages: Annotated[Whole, Field(ge=1, le=1000)] = 2


Chance = Annotated[Number, Field(ge=1e-4, le=0.9)]


class Binary(ContourKind):
    """Real links with two values each. The model chooses what is not given."""

    implementation = "signsub.weights.binary:Binary"
    deforms = False
    binary_links = True
    p_time: Chance | None = None
    p_space: Chance | None = None
    tilt: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None

    def unused(self) -> set[str]:
        """Leave out what is not given."""
        return {key for key, value in self if value is None}

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Refuse a determinant that is not linear in each link. A user's model is asked when it is checked."""
        if model["kind"] == "toy":
            return "binary replaces the links of a fermion determinant, and the toy model has none"
        if model["kind"] == "thirring" and model["flavours"] != 1:
            return (
                "binary needs a weight that is linear in each link, which means one flavour. More flavours need "
                "⟨U²⟩ < ⟨U⟩², and no real link has that; use smile with gated"
            )
        return None


CONTOURS: dict[str, type[ContourKind]] = {
    "real": Real,
    "shift": Shift,
    "smile": Smile,
    "neural": Neural,
    "flow": Flow,
    "binary": Binary,
}

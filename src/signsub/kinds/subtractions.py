"""The built-in subtractions."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from signsub.kinds.base import HIRSCH_FIELD, Spec, SubtractionKind
from signsub.options import values
from signsub.options.problems import as_mapping, under
from signsub.options.values import Batch, Number, Patch, Pool, Positive, Steps, Whole, Width

EXACT_MAX_SLICE = 8  # the library's own limit, restated because importing it is slow; a test holds them equal


class NoSubtraction(SubtractionKind):
    """The bare weight."""


class _FirstOrder(SubtractionKind):
    coefficient: Number | None = None
    pool: Pool = 20_000

    def unused(self) -> set[str]:
        return set() if self.coefficient is None else {"pool"}

    @classmethod
    def uses_raw_gradient(cls, spec: Spec) -> bool:
        return not cls.fills_empty_regions


class Scaled(_FirstOrder):
    """The analytic subtraction u ∝ i∇Im S."""

    implementation = "signsub.subtractions.scaled:Scaled"


class Unscaled(_FirstOrder):
    """The same field, not scaled by the weight."""

    implementation = "signsub.subtractions.unscaled:Unscaled"
    fills_empty_regions = True


class Heat(_FirstOrder):
    """One step of the heat equation."""

    implementation = "signsub.subtractions.heat:Heat"


class HeavyDense(SubtractionKind):
    """The heavy-dense limit of the weight, less its mean."""

    implementation = "signsub.subtractions.heavy_dense:HeavyDense"
    fills_empty_regions = True

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Refuse all models but one."""
        return (
            None
            if model["kind"] == "thirring"
            else "heavy_dense is a limit of the thirring model, and exists for no other"
        )


class Exact(SubtractionKind):
    """The weight less its exact mean."""

    implementation = "signsub.subtractions.exact:Exact"
    fills_empty_regions = True

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Refuse a Thirring model that is too large to solve. A user's model is asked when it is checked."""
        if model["kind"] != "thirring":
            return None
        sites = values.sites(model)
        if sites // model["nt"] <= EXACT_MAX_SLICE if model["flavours"] == 1 else (sites, model["flavours"]) == (4, 2):
            return None
        return f"exact needs Z, which is known for up to {EXACT_MAX_SLICE} sites a time slice, or two flavours on 2x2"


class Mlp(SubtractionKind):
    """The paper's fully connected network."""

    implementation = "signsub.subtractions.mlp:Mlp"
    has_kernels = True
    depth: Annotated[Whole, Field(ge=0, le=32)] = 2
    width: Width | None = None
    gradient_inputs: bool = False
    training: Annotated[Literal["paper", "plain_mean", "fresh", "pool"], values.Word] = "paper"
    care: Annotated[Positive, Field(le=10**4)] = 1.0
    batch: Batch = 100
    pool: Pool = 50_000

    def unused(self) -> set[str]:
        """The paper's training draws its own samples."""
        return set() if self.training == "pool" else {"pool"}

    @classmethod
    def uses_raw_gradient(cls, spec: Spec) -> bool:
        """Return whether ∇S is among the inputs."""
        return bool(spec["gradient_inputs"])


class Hybrid(Mlp):
    """The paper's linear network with ∇S among its inputs."""

    depth: Annotated[Whole, Field(ge=0, le=32)] = 0
    gradient_inputs: bool = True
    care: Annotated[Positive, Field(le=10**4)] = 3.0


def _overrides(entry: Any) -> dict[str, Any]:
    """Convert the values of a warm start; its keys are checked later, against the model."""
    overrides = as_mapping(entry)
    for key, value in overrides.items():
        with under(key):
            overrides[key] = _overrides(value) if key == "warm_start" else values.scalar(value)
    return overrides


WarmStart = Annotated[dict[str, Any], BeforeValidator(_overrides)] | None


class _Local(SubtractionKind):
    trains_numerators = True
    width: Width = 32
    head: Width = 32
    patch: Patch = 3
    batch: Batch = 128
    rate: Positive = 1e-2
    gates: Annotated[Whole, Field(ge=0, le=1024)] = 32
    warm_start: WarmStart = None


class Gated(_Local):
    """A local network with global gates."""

    implementation = "signsub.subtractions.gated:gated"
    has_kernels = True
    link_features: bool = True
    numerator: bool = True
    cavity: bool = True
    steps: Steps = 6000
    pool: Pool = 100_000

    @classmethod
    def conflict_on_flips(cls, spec: Spec, where: str) -> str | None:
        """Refuse the options that would have no effect."""
        idle = ("patch", "cavity") if where == HIRSCH_FIELD else ("patch", "link_features", "cavity")
        changed = [key for key in idle if spec[key] != cls.model_fields[key].default]
        return (
            f"on {where} gated sees each variable's own minors alone, so it takes no {changed[0]}" if changed else None
        )


class Linear(SubtractionKind):
    """The terms of `gated` with constant coefficients."""

    implementation = "signsub.subtractions.linear:Linear"
    has_kernels = True
    trains_numerators = True
    pool: Pool = 20_000

    @classmethod
    def conflict(cls, model: Spec) -> str | None:
        """Refuse the models that have no minors in closed form. A user's model is asked when it is checked."""
        has_none = model["kind"] in ("toy", "mechanics")
        return f"linear needs fermions on a lattice, which {model['kind']} has not; use gated" if has_none else None

    @classmethod
    def conflict_on_flips(cls, spec: Spec, where: str) -> str | None:
        """It works there too."""
        return None


class Difference(_Local):
    """A subtraction by finite differences, for two-valued links."""

    implementation = "signsub.subtractions.difference:Difference"
    two_valued = True
    steps: Steps = 3000
    pool: Pool = 50_000


SUBTRACTIONS: dict[str, type[SubtractionKind]] = {
    "none": NoSubtraction,
    "scaled": Scaled,
    "unscaled": Unscaled,
    "heat": Heat,
    "heavy_dense": HeavyDense,
    "exact": Exact,
    "mlp": Mlp,
    "hybrid": Hybrid,
    "gated": Gated,
    "linear": Linear,
    "difference": Difference,
}

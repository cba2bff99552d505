"""The table of kinds: the options of each model, contour and subtraction, and the class that implements it."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from signsub.config import values
from signsub.config.options import Options
from signsub.config.problems import Problem, as_mapping, under
from signsub.config.values import Batch, Number, Patch, Pool, Positive, Steps, Whole, Width

# These steer a training; every other option goes to the implementation's constructor.
TRAINING_KEYS = ("training", "care", "steps", "batch", "rate", "pool", "warm_start")

Spec = dict[str, Any]


def parameters_of(model: Spec) -> Spec:
    """Return a model without its file, which is code: moving it changes nothing, and editing it keeps the seeds."""
    return {key: value for key, value in model.items() if key not in ("file", "source_digest")}


class Kind(Options):
    """The options of one kind. Its implementation is named, not imported, to keep torch out of the config."""

    implementation: ClassVar[str]

    def unused(self) -> set[str]:
        """Return the keys that have no effect beside the others, and so must not split the cache."""
        return set()

    def spec(self) -> Spec:
        """Return the options that count, as plain data, with a lattice as nt and nx."""
        options = self.model_dump(mode="json", exclude={"warm_start", *self.unused()})
        if (lattice := options.pop("lattice", None)) is None:
            return options
        return dict(zip(("nt", "nx"), values.extents(lattice), strict=True)) | options


class _Fermions(Kind):
    mass: Annotated[Number, Field(ge=0, le=1000)] = 0.05
    g2: Annotated[Positive, Field(le=10**6)] = 1.0
    mu: values.ChemicalPotential


class Thirring(_Fermions):
    """The staggered Thirring model in 1+1 dimensions."""

    implementation = "signsub.models.thirring:Thirring"
    lattice: values.EvenLattice


class Discrete(Thirring):
    """The Thirring model with two-valued links."""

    implementation = "signsub.models.discrete:DiscreteThirring"


class Mechanics(_Fermions):
    """The Thirring model in 0+1 dimensions; `lattice: 8` is another spelling of `nt: 8`."""

    implementation = "signsub.models.mechanics:Mechanics"
    nt: Annotated[values.Extent, Field(multiple_of=2)]


class Toy(Kind):
    """The one-angle weight cos θ + ε."""

    implementation = "signsub.models.toy:Toy"
    epsilon: Positive


class Real(Kind):
    """The real plane."""

    implementation = "signsub.contours.real:Real"


class Shift(Kind):
    """The constant shift of the time links by iμ."""

    implementation = "signsub.contours.shift:Shift"


class Smile(Kind):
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


class Neural(Kind):
    """A learned, translation-equivariant contour."""

    implementation = "signsub.contours.neural:Neural"
    width: Width = 32
    patch: Patch = 3
    steps: Steps = 1500


class Flow(Kind):
    """The holomorphic gradient flow."""

    implementation = "signsub.contours.flow:Flow"
    time: Annotated[Number, Field(ge=0, le=100)]
    stages: Annotated[Whole, Field(ge=1, le=1000)] = 2


class NoSubtraction(Kind):
    """The bare weight."""


class _FirstOrder(Kind):
    coefficient: Number | None = None
    pool: Pool = 20_000

    def unused(self) -> set[str]:
        return set() if self.coefficient is None else {"pool"}


class Scaled(_FirstOrder):
    """The analytic subtraction u ∝ i∇Im S."""

    implementation = "signsub.subtractions.scaled:Scaled"


class Unscaled(_FirstOrder):
    """The same field, not scaled by the weight."""

    implementation = "signsub.subtractions.unscaled:Unscaled"


class Heat(_FirstOrder):
    """One step of the heat equation."""

    implementation = "signsub.subtractions.heat:Heat"


class HeavyDense(Kind):
    """The heavy-dense limit of the weight, less its mean."""

    implementation = "signsub.subtractions.heavy_dense:HeavyDense"


class Exact(Kind):
    """The weight less its exact mean."""

    implementation = "signsub.subtractions.exact:Exact"


class Mlp(Kind):
    """The paper's fully connected network."""

    implementation = "signsub.subtractions.mlp:Mlp"
    depth: Annotated[Whole, Field(ge=0, le=32)] = 2
    width: Width | None = None
    gradient_inputs: bool = False
    training: Annotated[Literal["paper", "pool"], values.Word] = "paper"
    care: Annotated[Positive, Field(le=10**4)] = 1.0
    batch: Batch = 100
    pool: Pool = 50_000

    def unused(self) -> set[str]:
        """The paper's training draws its own samples."""
        return {"pool"} if self.training == "paper" else set()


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


class _Local(Kind):
    width: Width = 32
    head: Width = 32
    patch: Patch = 3
    batch: Batch = 128
    rate: Positive = 1e-2
    warm_start: Annotated[dict[str, Any], BeforeValidator(_overrides)] | None = None


class Gated(_Local):
    """A local network with global gates."""

    implementation = "signsub.subtractions.gated:gated"
    gates: Annotated[Whole, Field(ge=0, le=1024)] = 32
    link_features: bool = True
    numerator: bool = True
    cavity: bool = True
    steps: Steps = 6000
    pool: Pool = 100_000


class Difference(_Local):
    """A subtraction by finite differences, for two-valued links."""

    implementation = "signsub.subtractions.difference:Difference"
    gates: Annotated[Whole, Field(ge=0, le=1024)] = 32
    steps: Steps = 3000
    pool: Pool = 50_000


MODELS: dict[str, type[Kind]] = {"thirring": Thirring, "discrete": Discrete, "mechanics": Mechanics, "toy": Toy}
CONTOURS: dict[str, type[Kind]] = {"real": Real, "shift": Shift, "smile": Smile, "neural": Neural, "flow": Flow}
SUBTRACTIONS: dict[str, type[Kind]] = {
    "none": NoSubtraction,
    "scaled": Scaled,
    "unscaled": Unscaled,
    "heat": Heat,
    "heavy_dense": HeavyDense,
    "exact": Exact,
    "mlp": Mlp,
    "hybrid": Hybrid,
    "gated": Gated,
    "difference": Difference,
}

"""The kind of the Hubbard model."""

import math
from contextlib import suppress
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from signsub.errors import ConfigError
from signsub.graphs import NamedGraph, count_sites, diagonals_of, extents_of, graph_name, is_several_graphs, read_graph
from signsub.kinds import weights
from signsub.kinds.any_model import ModelKind, keeps
from signsub.kinds.base import Spec, is_own
from signsub.kinds.features import OF_ANGLES, Feature, Offer
from signsub.options import limits, values
from signsub.options.problems import ClashError, Problem, under
from signsub.options.requirements import require_count, require_finite, require_not_negative, require_positive
from signsub.options.values import Number

GRAPH_SITES = "graph sites"  # a key of a spec that only a built model knows

_SUBCLASS = "define `hopping` in a subclass of signsub.Hubbard"


class Hubbard(ModelKind):
    """The Hubbard model on a graph, with Hirsch's field."""

    implementation = "signsub.models.hubbard:Hubbard"
    weight_kind = weights.HirschField
    formula = "signsub.exact.hubbard:solve"
    least_axes = 2
    most_sites = limits.FERMION_SITES
    fixed_variables = "Hirsch's two-valued field"
    most_solved_sites: ClassVar[int] = 6
    words = "Hubbard model"
    undeformed_words = "Hirsch's field"
    leading_keys = ("graph", "tp", "u", "beta", "dtau", "filling")
    optional_keys = ("tp", "dtau", "filling")
    stand_ins: ClassVar[dict[str, str]] = {"nt": "dtau", "mu": "filling"}
    observables = ("double_occupancy", "energy")
    spellings: ClassVar[dict[str, str]] = {"lattice": "graph"}
    hints: ClassVar[dict[str, str]] = {
        **ModelKind.hints,
        **dict.fromkeys(["t", "hopping"], f"The hopping is 1, the unit of u, mu and 1/beta. For another, {_SUBCLASS}."),
        **dict.fromkeys(["t2", "t'", "t′", "tprime", "t_prime"], "The hopping along the diagonals is `tp`."),
        **dict.fromkeys(["n", "density", "doping"], "Give the electrons a site as `filling`."),
        **dict.fromkeys(["T", "temperature"], "Give its inverse, `beta`."),
        **dict.fromkeys(["dt", "delta_tau"], "The time step is `dtau`."),
        **dict.fromkeys(["nx", "ny", "L", "size", "sites", "bonds", "edges"], "Did you mean 'graph', as in 4x4?"),
    }
    list_hints: ClassVar[dict[str, str]] = {
        "u": "Every site has the same u",
        "mu": f"For a potential on each site, {_SUBCLASS}, with minus the potential on its diagonal",
    }
    graph: Annotated[str | NamedGraph, BeforeValidator(read_graph)]
    u: Annotated[Number, Field(le=1000)]
    beta: Annotated[Number, Field(le=limits.EXTENT)]
    nt: values.Extent | None = None
    dtau: values.Positive | None = None
    mu: values.ChemicalPotential | None = None
    filling: Number | None = None
    tp: Annotated[Number, Field(ge=-100, le=100)] = 0.0

    @model_validator(mode="after")
    def _defines_a_model(self) -> Self:
        for usual, stand_in in self.stand_ins.items():
            if getattr(self, usual) is not None and getattr(self, stand_in) is not None:
                raise Problem(f"give either {usual} or {stand_in}", stand_in)
        if self.dtau is not None:
            slices_of(self.beta, self.dtau)
        self.check(self.spec() | {"kind": "hubbard"})
        return self

    @classmethod
    def defaults(cls) -> Spec:
        """No default matters to a plan."""
        return {}

    def unused(self) -> set[str]:
        """A table shows `tp` only where it is given, and one key of each pair is left out."""
        left_out = {key for key in type(self).model_fields if getattr(self, key) is None}
        return left_out if "tp" in self.model_fields_set else left_out | {"tp"}

    def spec(self) -> Spec:
        """Return the options, always with nt."""
        return self.with_derived(super().spec())

    @classmethod
    def with_derived(cls, model: Spec) -> Spec:
        """Add the nt that follows from `dtau`."""
        if "nt" not in model and all(isinstance(model.get(key), Real) for key in ("beta", "dtau")):
            with suppress(ConfigError, Problem):  # a user's class reports that itself, when it is built
                return model | {"nt": slices_of(model["beta"], model["dtau"])}
        return model

    @classmethod
    def idle_keys(cls, model: Spec) -> list[str]:
        """`dtau` says no more than nt does, and `tp: 0` nothing."""
        keys = ["tp"] if model.get("tp") == 0 else []
        return keys if is_own(model) or "dtau" not in model else [*keys, "dtau"]

    @classmethod
    def seeks_filling(cls, model: Spec) -> bool:
        """Beside a μ, a `filling` can only be a user's own field."""
        return "filling" in model and "mu" not in model

    @classmethod
    def is_axis(cls, key: str, value: Any) -> bool:
        """One graph may itself be a list, or a mapping."""
        return is_several_graphs(value) if key == "graph" else super().is_axis(key, value)

    @classmethod
    def check(cls, model: Spec) -> None:
        """Refuse an attraction, and a time step at which the slices no longer stand for the Hamiltonian."""
        if not keeps(model, ["action"]):
            raise Problem(f"{model['kind']} may define `hopping`, but the sampler would ignore its `action`")
        require_not_negative("u", model["u"])  # Hirsch's field repels
        require_finite("beta", model["beta"])
        require_positive("beta", model["beta"])
        for usual, stand_in in cls.stand_ins.items():
            if usual not in model and stand_in not in model:
                raise Problem(f"this key is required, or {stand_in} in its place", usual)
        if "mu" in model:
            require_finite("mu", model["mu"])
        elif not 0 < model["filling"] < 2:
            raise Problem(f"must lie between 0 and 2 electrons a site, not {model['filling']}", "filling")
        if model.get("tp") and not is_own(model):
            require_finite("tp", model["tp"])
            with under("tp"):
                diagonals_of(graph_name(model["graph"]))
        require_count("nt", model["nt"])
        if model["nt"] < cls._slices_for(model, largest_error=1):
            raise ClashError(
                f"the time step Δτ = beta/nt = {model['beta'] / model['nt']:.3g} is too coarse for u = {model['u']:g}: "
                f"Δτ and u Δτ² must be at most 1. {cls._finer_step(model)}"
            )

    @classmethod
    def offer(cls, model: Spec) -> Offer:
        """Offer cavity terms and correlations, and nothing that needs angles."""
        offer = super().offer(model).adding(Feature.CAVITY_TERMS, Feature.ELECTRONS)
        reason = "the Hubbard model's field is already real and two-valued, so it has no angles and takes no contour"
        offer = offer.without(*OF_ANGLES, Feature.LINEAR_LINKS, because=reason)
        return offer.without(Feature.NEIGHBOURS, because="on the Hubbard model it sees each field's own minors alone")

    @classmethod
    def solution(cls, model: Spec) -> str | None:
        """Name the exact diagonalisation, on a small graph."""
        return cls.formula if cls.graph_sites(model) <= cls.most_solved_sites else None

    @classmethod
    def sites(cls, model: Spec) -> int:
        """Return the number of fields."""
        return model.get("nt", 1) * cls.graph_sites(model)

    @classmethod
    def miniature(cls, model: Spec) -> Spec:
        """The compiled code is the same on every graph."""
        return {"kind": "hubbard", "graph": "0-1", "u": 1.0, "beta": 1.0, "nt": 2, "mu": 0.0}

    @classmethod
    def _finer_step(cls, model: Spec) -> str:
        """Say how to get a step that is fine enough, within the limit on nt."""
        least = cls._slices_for(model, largest_error=1)
        usual = cls._slices_for(model, largest_error=1 / 16)
        if usual <= limits.EXTENT:
            return f"That needs nt ≥ {least}, and nt = {usual} is a usual choice"
        if least <= limits.EXTENT:
            return f"That needs nt ≥ {least}; the finest step allowed is at nt = {limits.EXTENT}"
        coldest = math.floor(limits.EXTENT / math.sqrt(max(model["u"], 1)))
        return (
            f"No nt within the limit of {limits.EXTENT} is enough, so lower beta: "
            f"nt = {limits.EXTENT} allows beta ≤ {coldest}, and beta = {coldest // 4} has a usual step"
        )

    @staticmethod
    def _slices_for(model: Spec, largest_error: float) -> int:
        """Return the nt at which Δτ² and the error of a slice, u Δτ², are both at most this."""
        return math.ceil(model["beta"] * math.sqrt(max(model["u"], 1) / largest_error) - 1e-9)

    @staticmethod
    def graph_sites(model: Spec) -> int:
        """Return the number of sites in space."""
        return model.get(GRAPH_SITES) or _sites_of_graph(model.get("graph"))


def _sites_of_graph(graph: object) -> int:
    with suppress(ConfigError):  # a user's class reports that itself, when it is built
        return count_sites(graph_name(graph))
    return 1


def slices_of(beta: float, dtau: float) -> int:
    """Return nt = beta/dtau. It is not rounded, since an extrapolation would then take a wrong time step."""
    for key, value in (("beta", beta), ("dtau", dtau)):
        require_finite(key, value)
        require_positive(key, value)
    slices = beta / dtau
    if slices > limits.EXTENT + 0.5:
        raise ClashError(f"beta/dtau = {slices:.6g} time slices are over the limit of {limits.EXTENT}")
    if not math.isclose(slices, round(slices), rel_tol=1e-9):
        more = math.ceil(slices)
        raise ClashError(
            f"beta/dtau = {slices:.6g} is no whole number of time slices. "
            f"Take beta = {more * dtau:.12g}, or nt = {more} in place of dtau"
        )
    return round(slices)


def correlation_count(model: Spec) -> int:
    """Guess how many numbers `correlations` stores for one sample."""
    sites = Hubbard.graph_sites(model)
    with suppress(ConfigError):
        if extents := extents_of(graph_name(model.get("graph"))):
            return 4 * math.prod(extent // 2 + 1 for extent in extents)
    return 2 * sites * (sites + 1)

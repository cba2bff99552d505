"""What every model is: an action on its variables. All else has a default by differentiation."""

import copy
import dataclasses
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial, wraps
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.exact.result import Exact
from signsub.jet import ABSENT, ActionJet, Order
from signsub.kinds.any_model import ACTION, ModelKind, declared_variables, keeps, says_real
from signsub.kinds.base import OVERRIDES, PARENT, Spec
from signsub.kinds.features import Feature, Offer
from signsub.kinds.models import MODELS, PARENTS, of_model
from signsub.lattice import Lattice
from signsub.models.colouring import find_colours
from signsub.models.derivatives import derivative, hessian_diagonal
from signsub.models.own_observables import Part, as_measured, as_written, numbers_of, parts_of
from signsub.models.parameters import as_declared, as_single, is_list, plain, type_of
from signsub.observable import Observable
from signsub.observables.array import ArrayObservable, checked
from signsub.observables.correlator import Correlator
from signsub.options.problems import Problem, under
from signsub.options.values import EXTENT_KEYS
from signsub.variables import Angles, RealNumbers, Variables

SOURCES = {"density": "mu", "condensate": "mass"}
"""Each built-in observable is ∂ log Z / V in one of the model's parameters, its source."""

SORTS_OF_VARIABLE = ("angles", "real")
FOURTH_ORDER_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}

T = TypeVar("T")


def remembered(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Like `cached_property`, but beside the model, so that `vars(model)` holds its parameters and nothing else."""
    values: dict[int, T] = {}

    @wraps(function)
    def recall(model: Any) -> T:
        key = id(model)
        if key not in values:
            values[key] = function(model)
            weakref.finalize(model, values.pop, key)
        return values[key]

    return recall


@dataclass_transform(kw_only_default=True)
class Model:
    """A Boltzmann factor e^{−S(z)}, holomorphic in its variables, whose integral Z may be complex.

    A subclass lists its parameters as annotated fields, which become keyword arguments, and defines `action`.
    The `extent_fields` size the lattice, with `components` variables a site. A field `mu` brings the density
    ∂_μ log Z / V, and a field `mass` the condensate ∂_m log Z / V.

    The variables are angles, in which e^{−S} must have the period 2π. With the class variable `variables = "real"`
    they are real numbers, and Re S must grow without bound in every direction.
    """

    components: ClassVar[int] = 1
    extent_fields: ClassVar[tuple[str, ...]] = ("nt", "nx")
    # The next four are set by `measuring`.
    own_observables: ClassVar[Mapping[str, Observable]] = {}  # by the name of each number that they give
    array_observables: ClassVar[tuple[ArrayObservable, ...]] = ()
    array_parts: ClassVar[Mapping[str, Part]] = {}
    density_form: ClassVar[str] = "fermionic"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, default in list(vars(cls).items()):
            if isinstance(default, np.generic):
                setattr(cls, name, plain(default))
        dataclass(frozen=True, kw_only=True)(cls)
        cls.__init__ = _converting(cls.__init__)  # type: ignore[method-assign]

    def action(self, z: Tensor) -> Tensor:
        """Return S, of shape (batch,), for complex variables of shape (batch, components, nt, nx)."""
        raise ConfigError(f"{type(self).__name__} must define action(self, z).")

    def exact(self) -> Exact | None:
        """Return the exact solution, if one is known."""
        spec = spec_of(self)
        solution = of_model(spec).solution(spec)
        return resolve_name(solution)(self) if solution else None

    @property
    def solvable(self) -> bool:
        """Return whether `exact` has an answer, without computing it."""
        return Feature.KNOWN_Z in offer_of(self)

    @property
    def shape(self) -> tuple[int, ...]:
        """Return (components, nt, nx, …). An extent that is None has no axis."""
        extents = (getattr(self, name, 1) for name in self.extent_fields)
        return self.components, *(extent for extent in extents if extent is not None)

    @property
    def volume(self) -> int:
        """Return the number of sites."""
        return self.field_lattice.volume

    @property
    def size(self) -> int:
        """Return the number of variables."""
        return self.field_lattice.size

    @property
    @remembered
    def field_lattice(self) -> Lattice:
        """Return where the variables live."""
        return Lattice(self.shape[1:], self.components)

    @property
    def field_variables(self) -> Variables:
        """Return what they are."""
        is_real = says_real(getattr(self, "variables", None))
        return (RealNumbers if is_real else Angles)(self.field_lattice)

    @property
    def feature_count(self) -> int:
        """Return how many features of each variable a jet has."""
        return 1

    @property
    def observable_rounding(self) -> float:
        """Return how far rounding can move an observable; here that of the differences in `_observable`."""
        return 1e-9

    @property
    def first_shift(self) -> float:
        """Return the constant Im z₀ that the training of a contour starts from."""
        return 0.0

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        with_source = (name for name, source in SOURCES.items() if hasattr(self, source))
        return *with_source, *self.own_observables

    @property
    def measured_observables(self) -> dict[str, str]:
        """Return the name of the observable behind each column. The elements of arrays have none."""
        left_out = {"density_bosonic", *(name for part in self.array_parts.values() for name in part.elements)}
        columns = {name: name for name in self.observables if name not in left_out}
        if self.density_form == "bosonic":
            columns["density"] = "density_bosonic"
        return columns

    @property
    def recorded_observables(self) -> dict[str, str]:
        """Return the name of the observable behind each series. A mixed density is made from both its forms."""
        series = self.measured_observables
        if self.density_form == "mixed":
            series["density_bosonic"] = "density_bosonic"
        return series

    def measuring(self, observables: Iterable[type[Observable]] = (), density_form: str = "fermionic") -> Self:
        """Return a copy that measures these observables too, and this form of the density."""
        values = self.field_variables.values(self.field_variables.draw(1, np.random.default_rng(0)))
        probe = (self._as_users_see_it(values) + 0j).reshape(-1, *self.shape)
        with torch.no_grad():
            built = [as_measured(cls(self), probe) for cls in observables]
            arrays = tuple(one for one in built if isinstance(one, ArrayObservable))
            parts = parts_of(arrays, probe)
        own = {one.name: one for one in built if not isinstance(one, ArrayObservable)}
        own |= {name: part.observable for part in parts.values() for name in part.elements}

        model = copy.copy(self)
        vars(model).update(own_observables=own, array_observables=arrays, array_parts=parts, density_form=density_form)
        return model

    def mirror(self, values: Tensor, random: np.random.Generator) -> Tensor:
        """Return a random image of flat real values under symmetries of |e^{−S}|, which stretches a training pool."""
        return values

    def link_log_weight(self, real: Tensor, imaginary: Tensor) -> Tensor:
        """Return the log modulus of the factor of e^{−S} that each variable has to itself."""
        return torch.zeros_like(real)

    def jet(self, z: Tensor, order: Order = Order.VALUE, observables: Sequence[str] = ()) -> ActionJet:
        """Return S and the observables at flat complex values, with their holomorphic derivatives."""
        for name in observables:
            if name not in self.observables:
                known = ", ".join(self.observables) or "none"
                raise ConfigError(f"{type(self).__name__} has no observable {name!r}. It has: {known}.")
        built_in = [name for name in observables if name not in self.own_observables]
        jet = self._jet_of_action(z.detach(), order, built_in)
        self.add_own_observables(jet, observables, with_gradients=order >= Order.GRADIENT)
        return jet

    def add_own_observables(self, jet: ActionJet, observables: Sequence[str], with_gradients: bool) -> None:
        """Put those of these observables that `measuring` has added into the jet."""
        for observable in owners_of(self, observables):
            with torch.set_grad_enabled(with_gradients):
                z = self._as_users_see_it(jet.z).detach().requires_grad_(with_gradients)
                numbers = numbers_of(observable, z.reshape(-1, *self.shape))
                for name in filter(numbers.__contains__, observables):
                    jet.observables[name] = numbers[name].detach()
                    if with_gradients:
                        jet.observable_gradients[name] = derivative(numbers[name], z)

    def _as_users_see_it(self, z: Tensor) -> Tensor:
        """Return the argument of an observable's `value`, for the z of a jet."""
        return z

    def _computed_parameters(self) -> Spec:
        """Return what the model's kind can use, but only the built model knows."""
        return {}

    def _jet_of_action(self, z: Tensor, order: Order, observables: Sequence[str]) -> ActionJet:
        """Return the jet by autograd."""
        with torch.set_grad_enabled(order > Order.VALUE):
            z = z.detach().requires_grad_(order > Order.VALUE)
            action = self._flat_action(z)
            values = {name: self._observable(name, z) for name in observables}
            if order == Order.VALUE:
                return ActionJet(z, action, observables=values)
            gradient = derivative(action, z, again=order > Order.GRADIENT)
            slopes = {name: derivative(observable, z) for name, observable in values.items()}
            jet = ActionJet(z, action, gradient, observables=values, observable_gradients=slopes)
            if order > Order.GRADIENT:
                if order == Order.HESSIAN:
                    hessian = torch.stack([derivative(column, z) for column in gradient.unbind(1)], 1)
                    curvature = hessian.diagonal(dim1=1, dim2=2).clone()
                else:
                    hessian = ABSENT
                    curvature = hessian_diagonal(gradient, z, colours_of(self))
                jet = replace(jet, curvature=curvature, hessian=hessian)
                jet = replace(jet, features=gradient[..., None], feature_slopes=curvature[..., None])
        return jet.map(Tensor.detach)

    def _flat_action(self, z: Tensor) -> Tensor:
        return checked(self.action(z.reshape(-1, *self.shape)), z, f"{type(self).__name__}.action")

    def _observable(self, name: str, z: Tensor) -> Tensor:
        """Return ∂e^{−S} / (V e^{−S}) in the observable's source.

        Differences, good to about 1e-9, work however the action uses its parameter (`math.exp` would silently
        cut an autograd graph), and those of e^{−S} are blind to the branch of a logarithm in S. On real fields the
        slope has no bound, and e^{−S} may vary too fast, so there the differences are those of S.
        """
        source = SOURCES[name]
        is_bounded = self.field_variables.is_bounded
        step = (0.01 if is_bounded else 0.001) / self.volume
        action = self._flat_action(z)
        total = torch.zeros_like(action)
        for offset, coefficient in FOURTH_ORDER_STENCIL.items():
            moved = with_changes(self, **{source: getattr(self, source) + offset * step})
            fall = action - moved._flat_action(z)
            total = total + coefficient * (fall.exp() if is_bounded else without_turns(fall))
        return total / (step * self.volume)


def without_turns(change: Tensor) -> Tensor:
    """Return a change of S less the nearest multiple of 2πi, which a logarithm in S may have added."""
    turns = torch.round(change.imag.detach() / (2 * torch.pi))
    return change - 2j * torch.pi * turns


def with_changes(model: Any, **parameters: Any) -> Any:
    """Return the same model at other parameters. Of a key and its stand-in, the one that is given counts."""
    for usual, stand_in in _stand_ins_of(type(model)).items():
        if usual in parameters:
            parameters.setdefault(stand_in, None)
        elif parameters.get(stand_in, getattr(model, stand_in)) is not None:
            parameters[usual] = None
    return replace(model, **parameters)


def _stand_ins_of(cls: type) -> dict[str, str]:
    """Return the stand-ins of a class's kind, but for those names that a subclass has declared again."""
    kind = of_model(identity_of(cls))
    inherited = {field.name for field in _fields(resolve_name(kind.implementation)) if field in _fields(cls)}
    return {usual: stand_in for usual, stand_in in kind.stand_ins.items() if stand_in in inherited}


# These are functions, and not members of a model, so that no field of a user's class can hide them.


def identity_of(cls: type) -> Spec:
    """Return the kind of a model's class. For a user's, add its parent's kind, and the members that it overrides."""
    names = {kind.implementation: name for name, kind in PARENTS.items()}
    parent = next(ancestor for ancestor in cls.__mro__ if _import_name(ancestor) in names)
    name = names[_import_name(parent)]
    if parent is cls and name in MODELS:
        return {"kind": name}
    overrides = [key for key in PARENTS[name].members if getattr(cls, key) is not getattr(parent, key)]
    return {"kind": _import_name(cls), PARENT: name, OVERRIDES: overrides}


def fields_of(model: Any) -> Spec:
    """Return a model's parameters, less those that are None. A user's class may hold some outside its fields."""
    keys = [*(field.name for field in _fields(model)), *EXTENT_KEYS, *SOURCES.values()]
    return {key: value for key in keys if (value := getattr(model, key, None)) is not None}


def check_parameters(model: Model) -> None:
    """Make the refusals of the model's kind. None means "left out" only where it is the field's default."""
    identity = identity_of(type(model))
    required = {field.name: getattr(model, field.name) for field in _fields(model) if field.default is not None}
    of_model(identity).check(required | fields_of(model) | identity)


@remembered
def spec_of(model: Model) -> Spec:
    """Return all that a model's kind may ask of it."""
    variables = declared_variables(getattr(model, "variables", None))
    return fields_of(model) | variables | model._computed_parameters() | identity_of(type(model))


@remembered
def offer_of(model: Model) -> Offer:
    """Return what a built model offers to a method."""
    spec = spec_of(model)
    return of_model(spec).offer(spec | {"kind": spec["kind"].rpartition(":")[2]})


@remembered
def colours_of(model: Model) -> Tensor:
    """Return a colour for each variable, such that the action couples no two of one colour."""
    return find_colours(model._flat_action, model.field_variables)


def has_own_action(model: Model) -> bool:
    """Return whether a user wrote the action, so that nothing is known of its smoothness."""
    return not keeps(spec_of(model), ACTION)


def users_observables(model: Model) -> list[str]:
    """Return the observables that rest on a user's formula: their own, and all those of an action of their own."""
    if has_own_action(model):
        return list(model.observables)
    return [name for name, observable in model.own_observables.items() if _is_a_users(observable)]


def owners_of(model: Model, names: Iterable[str]) -> list[Observable]:
    """Return the observables behind those of these names that `measuring` has added, each once."""
    owners = (model.own_observables[name] for name in names if name in model.own_observables)
    return list({id(owner): owner for owner in owners}.values())


def responding_correlators(model: Model) -> list[Correlator]:
    """Return the correlators that `linear` and `gated` treat as a whole (see `responses`): those of real fields."""
    if model.field_variables.is_bounded:
        return []
    return [observable for observable in model.array_observables if isinstance(observable, Correlator)]


def trained_observables(model: Model) -> dict[str, float]:
    """Return the names whose numerators a subtraction may train, each with its share of one observable."""
    shares = dict.fromkeys(model.measured_observables.values(), 1.0)
    for part in model.array_parts.values():
        if part.observable not in responding_correlators(model):
            shares |= dict.fromkeys(part.elements, 1 / len(part.elements))
    return shares


def _is_a_users(observable: Observable) -> bool:
    return not type(as_written(observable)).__module__.startswith("signsub.")


def _converting(initialise: Callable[..., None]) -> Callable[..., None]:
    """Return a constructor that gets each field as its class declares it, before any `__post_init__` sees it."""

    @wraps(initialise)
    def convert_first(model: Model, /, *arguments: Any, **given: Any) -> None:
        kind = of_model(identity_of(type(model)))
        for field in _fields(model):
            if field.name in given and given[field.name] is not field.default:
                with under(field.name):
                    given[field.name] = _converted(given[field.name], field, type(model), kind)
        initialise(model, *arguments, **given)
        _check_variables(model, kind)

    return convert_first


def _check_variables(model: Model, kind: type[ModelKind]) -> None:
    """Refuse a misspelt `variables`, and other ones than the parent must have. Any other use of the name is allowed."""
    word = getattr(model, "variables", None)
    name = type(model).__name__
    if isinstance(word, str) and word not in SORTS_OF_VARIABLE:
        first_letters = word.strip().lower()[: len("angles")]
        if meant := get_close_matches(first_letters, SORTS_OF_VARIABLE, 1, 0.75):
            raise ConfigError(f'{name}.variables must be "angles" or "real", not "{word}". Did you mean "{meant[0]}"?')
    inherited = getattr(resolve_name(kind.implementation), "variables", None)
    if kind.fixed_variables and says_real(word) != says_real(inherited):
        raise ConfigError(
            f"{name} inherits {kind.fixed_variables}, so it cannot have variables = {word!r}. "
            "Write its action in a subclass of signsub.Model"
        )


def _converted(value: Any, field: dataclasses.Field, cls: type[Model], kind: type[ModelKind]) -> Any:
    built_in = {
        one.name: one.type
        for one in _fields(resolve_name(kind.implementation))
        if one.name not in kind.optional_keys or one is field
    }
    declared = type_of(field.type, cls)
    if field.name in built_in:  # the built-in code reads it, whatever a subclass declares
        declared = built_in[field.name]
    # What sort of number suits a field that only the user's own code reads is the user's affair.
    is_read_by_us = field.name in (*built_in, *EXTENT_KEYS, *cls.extent_fields, *SOURCES.values())
    try:
        converted = as_declared(value, declared, partial(as_single, strict=is_read_by_us))
    except Problem as problem:
        if is_list(value) and field.name in kind.list_hints:
            problem.reason += f". {kind.list_hints[field.name]}"
        raise
    if field.name in SOURCES.values() and isinstance(converted, list | tuple):
        raise Problem("must be one number, since signsub differentiates in it. Give a field for a list another name")
    return converted


def _fields(model: Any) -> tuple[dataclasses.Field, ...]:
    return dataclasses.fields(model) if dataclasses.is_dataclass(model) else ()


def _import_name(cls: type) -> str:
    return f"{cls.__module__}:{cls.__name__}"

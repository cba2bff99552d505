"""A `model`, `contour` or `subtraction` entry: a bare name, a mapping with a kind, or a list of either."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from signsub.config.axes import Sweep, axis_values, check_size, read_sweep
from signsub.config.own_code import Own, names_own_class, written
from signsub.kinds.base import GRAPH_NAME, TRAINING_KEYS, Kind, Spec, is_own
from signsub.kinds.models import of_model
from signsub.kinds.subtractions import NONE, of_subtraction
from signsub.options import values
from signsub.options.problems import Problem, as_mapping, refuse_unknown, shown, suggestion, under


@dataclass(frozen=True)
class Variant:
    """One kind with one value for each option."""

    identity: Spec  # the kind, and for a user's class its file and digest
    options: Kind

    @cached_property
    def spec(self) -> Spec:
        """The kind and every option that counts, as plain data."""
        return self.identity | self.options.spec()

    @property
    def warm_start(self) -> dict[str, Any] | None:
        """The keys to replace for the training that this one starts from."""
        return getattr(self.options, "warm_start", None)

    def replace(self, changes: Mapping[str, Any]) -> "Variant":
        """Return the same kind with some options changed and checked."""
        kept = self.options.model_dump(exclude=self.options.unused())
        for pair in self.options.stand_ins.items():
            if not changes.keys().isdisjoint(pair):
                kept = {key: value for key, value in kept.items() if key not in pair}
        return Variant(self.identity, self.options.read(kept | _respell(type(self.options), changes)))


@dataclass(frozen=True)
class Choice:
    """Every variant that one entry stands for."""

    families: list[tuple[Spec, Sweep[Kind]]]

    @cached_property
    def variants(self) -> list[Variant]:
        """The variants, in the order of the table's rows."""
        return [Variant(identity, options) for identity, sweep in self.families for options in sweep.combinations]

    @property
    def axes(self) -> list[str]:
        """The options that are axes, or that tell two entries of one kind apart."""
        keys = [key for _, sweep in self.families for key in sweep.axes]
        first: dict[str, Spec] = {}
        for variant in self.variants if len(self.families) > 1 else ():
            other = first.setdefault(variant.spec["kind"], variant.spec)
            keys += [key for key, value in variant.spec.items() if value != other.get(key)]
        return list(dict.fromkeys(keys))

    def on_real_fields(self) -> "Choice":
        """Return a choice of subtractions in which each key that real fields decide is None, unless it was given."""

        def opened(identity: Spec, options: Kind) -> Kind:
            keys = set(of_subtraction(identity).left_to_real_fields) - options.model_fields_set
            return options.model_copy(update=dict.fromkeys(keys))

        families = []
        for identity, sweep in self.families:
            families.append((identity, Sweep([opened(identity, one) for one in sweep.combinations], sweep.axes)))
        return Choice(families)

    def resolved(self) -> Any:
        """Return the entry with its defaults filled in."""
        entries = [_resolved(identity, sweep) for identity, sweep in self.families]
        return entries if len(entries) > 1 else entries[0]


def read_choice(entry: Any, table: Mapping[str, type[Kind]], own: type[Own], folder: Path) -> Choice:
    """Read an entry whose kinds come from `table`, or from a user's file in `folder` with the keys of `own`."""
    families = []
    size = 0
    for item in axis_values(entry) if isinstance(entry, list) else [entry]:
        given = as_mapping(item) if isinstance(item, Mapping) else {"kind": item}
        if "kind" not in given:
            raise Problem(f"the key 'kind' is missing. Choose from: {', '.join(table)}.")
        with under("kind"):
            names = axis_values(given["kind"]) if isinstance(given["kind"], list) else [given["kind"]]
        for name in names:
            identity, cls = _look_up(name, table, own, folder)
            options = {key: value for key, value in _respell(cls, given).items() if key != "kind"}
            sweep = read_sweep(cls, options)
            families.append((identity, sweep))
            size += len(sweep.combinations)
            check_size(size)
    choice = Choice(families)
    _check_graph_names(choice)
    return choice


def warm_source(model: Variant, subtraction: Variant) -> tuple[Variant, Variant]:
    """Return the model and the subtraction of the training that `subtraction` starts from."""
    changes = subtraction.warm_start or {}
    training_keys = [key for key in TRAINING_KEYS if key in type(subtraction.options).model_fields]
    model_keys = ["lattice", *model.options.model_dump(exclude={"lattice", *model.options.unused()})]
    model_keys += [*model.options.stand_ins, *of_model(model.spec).optional_keys]
    if is_own(model.spec):  # its class may have fields that the config leaves at their defaults
        model_keys += [key for key in changes if key not in (*model_keys, *training_keys, *subtraction.spec)]
    with under("warm_start"):
        if not changes:
            raise Problem("give the model keys or training keys in which the earlier training differs")
        shape_keys = dict.fromkeys(subtraction.spec, "It belongs to the network, which both trainings must share.")
        refuse_unknown(changes, [*model_keys, *training_keys], shape_keys)
        earlier = model.replace({key: changes[key] for key in changes if key in model_keys})
        # The shapes of a user's model are compared when it is tried.
        if not is_own(model.spec) and _network_shape(earlier.spec) != _network_shape(model.spec):
            raise Problem("the network's shape depends on the number of dimensions and of flavours, so they must stay")
        training = {key: changes[key] for key in changes if key in training_keys}
        return earlier, subtraction.replace({"warm_start": None} | training)


def _check_graph_names(choice: Choice) -> None:
    """Refuse two graphs that the table could not tell apart."""
    graphs: dict[str, str] = {}
    for variant in choice.variants:
        name = variant.spec.get(GRAPH_NAME)
        if name and graphs.setdefault(name, variant.spec["graph"]) != variant.spec["graph"]:
            raise Problem(f"two different graphs have the name {name!r}; give each its own", "graph")


def _network_shape(model: Spec) -> tuple[int, int | None]:
    return len(values.extents_in(model)), model.get("flavours")


def _look_up(name: Any, table: Mapping[str, type[Kind]], own: type[Own], folder: Path) -> tuple[Spec, type[Kind]]:
    if names_own_class(name):
        with under("kind"):
            identity = own.identify(name, folder)
        return identity, own.for_class(identity)
    if callable(name):
        raise Problem(f"give the class {type(name).__name__} itself, and not an object of it", "kind")
    kind = NONE["kind"] if name is None and NONE["kind"] in table else values.word(name)
    if not isinstance(kind, str) or kind not in table:
        raise Problem(f"expected a kind, found {shown(name)}. {suggestion(str(kind), table)}", "kind")
    return {"kind": kind}, table[kind]


def _respell(cls: type[Kind], given: Mapping[str, Any]) -> dict[str, Any]:
    """Give each key its usual name."""
    for other, usual in cls.spellings.items():
        if other in given and usual in given:
            raise Problem(f"give either {other} or {usual}", other)
    return {cls.spellings.get(key, key): value for key, value in given.items()}


def _resolved(identity: Spec, sweep: Sweep[Kind]) -> Spec:
    unused = set.intersection(*(options.unused() for options in sweep.combinations)) - set(sweep.axes)
    if "terms" not in sweep.combinations[0].model_fields_set and "coefficients" in sweep.axes:
        unused.add("terms")  # each list of coefficients has its own length
    return {"kind": written(identity)} | {key: value for key, value in sweep.resolved().items() if key not in unused}

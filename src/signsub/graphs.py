"""The Hubbard model's graph. Reading a config checks it too, so this imports no torch."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from typing import Any

from signsub.errors import ConfigError
from signsub.options import values
from signsub.options.problems import Problem, as_mapping, refuse_unknown, shown, under

Bond = tuple[int, int]

COMPLETE_GRAPHS = {"triangle": 3, "tetrahedron": 4}
MOST_SITES = 400
_SQUARE = re.compile(r"(\d{1,9})x(\d{1,9})")
_BOND = re.compile(r"(\d{1,9})-(\d{1,9})")
_FORMS = 'a periodic lattice LxM such as 4x4, triangle, tetrahedron, or bonds such as "0-1 1-2" or [[0, 1], [1, 2]]'

# Each point of a scan asks about the same graph, which may have tens of thousands of bonds.
_kept = lru_cache(maxsize=32)


@dataclass(frozen=True)
class NamedGraph:
    """A graph that tables, paths and figures show by a name. The name has no effect on any number."""

    name: str
    bonds: str  # as `graph_name` spells them


def read_graph(graph: object) -> str | NamedGraph:
    """Return a graph, given as text, as pairs, or as a `name` with its `bonds`, in canonical form."""
    if isinstance(graph, NamedGraph):
        return graph
    if not isinstance(graph, Mapping):
        return graph_name(graph)
    given = as_mapping(graph)
    refuse_unknown(given, ("name", "bonds"))
    if "bonds" not in given:
        raise Problem("give the graph's `bonds` beside its `name`")
    bonds = graph_name(given["bonds"])
    if "name" not in given:
        return bonds
    with under("name"):
        return NamedGraph(_own_name(given["name"], bonds), bonds)


def is_several_graphs(value: object) -> bool:
    """Return whether a config's `graph` is an axis. A list of pairs is not: it is one graph."""
    if not isinstance(value, list):
        return False
    if any(isinstance(item, str) and item.startswith("(") for item in value):
        raise Problem("YAML has no round brackets; write the bonds as [[0, 1], [1, 2]]")
    if len(value) > 1 and all(isinstance(item, str) and _BOND.fullmatch(_tidied(item)) for item in value):
        example = " ".join(map(_tidied, value[:3])) + (" …" if len(value) > 3 else "")
        raise Problem(
            "a list is an axis, so each of these bonds would be a graph of its own. "
            f'For one graph, write "{example}" without the brackets, or pairs such as [[0, 1], [1, 2]]'
        )
    return values.depth_of(value) != 2


def graph_name(graph: object) -> str:
    """Return a graph in its canonical spelling, having checked it."""
    if isinstance(graph, NamedGraph):
        return graph.bonds
    if isinstance(graph, list | tuple):
        graph = " ".join(map(_bond_text, graph))
    if not isinstance(graph, str):
        raise ConfigError(f"a graph is {_FORMS}, and not {shown(graph)}")
    name = _tidied(graph)
    bonds_of(name)  # refuses what is no graph
    return name


@_kept
def bonds_of(name: str) -> tuple[Bond, ...]:
    """Return each bond once, with the lower site first. On LxM, the site at (x, y) has the number x M + y."""
    if name in COMPLETE_GRAPHS:
        return tuple(combinations(range(COMPLETE_GRAPHS[name]), 2))
    extents = extents_of(name)
    bonds = _square_bonds(*extents, steps=((1, 0), (0, 1))) if extents else _listed_bonds(name)
    if not bonds:
        raise ConfigError(f"the graph {name!r} has no bonds; give {_FORMS}")
    return tuple(bonds)


def extents_of(name: str) -> tuple[int, int] | None:
    """Return L and M, if the graph is the square lattice LxM."""
    square = _SQUARE.fullmatch(name)
    return (int(square[1]), int(square[2])) if square else None


def diagonals_of(name: str) -> list[Bond]:
    """Return each pair of next-nearest neighbours on a square lattice once."""
    extents = extents_of(name)
    if extents is None or min(extents) < 2:
        raise ConfigError(
            f"only a square lattice such as 4x4 has diagonals for tp to hop along, and not {name[:40]!r}. "
            "On another graph, define `hopping` in a subclass of signsub.Hubbard"
        )
    return _square_bonds(*extents, steps=((1, 1), (1, -1)))


@_kept
def count_sites(name: str) -> int:
    """Return how many sites a graph has."""
    return 1 + max(site for _, site in bonds_of(name))


@_kept
def _tidied(text: str) -> str:
    text = " ".join(text.lower().replace(",", " ").split())
    text = re.sub(" ?[x×] ?", "x", text)
    return re.sub(" ?[-−–] ?", "-", text)


def _bond_text(bond: Any) -> str:
    if isinstance(bond, str):
        return bond
    if not isinstance(bond, list | tuple):
        raise ConfigError(f"a bond is a pair of sites such as [0, 1], and not {shown(bond)}")
    if len(bond) != 2:
        raise ConfigError(
            f"a bond is a pair of sites such as [0, 1], but one has {len(bond)} entries. "
            "For other amplitudes than 1, define `hopping` in a subclass of signsub.Hubbard"
        )
    return "-".join(map(_site_text, bond))


def _site_text(site: Any) -> str:
    digits = str(site).removesuffix(".0")  # a text file, read with NumPy, gives floats
    if not digits.isdecimal():
        raise ConfigError(f"the graph's sites are numbered 0, 1, 2 and so on, but one is {shown(site)}")
    return digits


def _own_name(given: object, bonds: str) -> str:
    """Refuse a name that a reader of the table would take for a number, or for another graph."""
    name = values.label(given)
    if values.NUMBER.fullmatch(name) or values.NOT_FINITE.fullmatch(name) or name.lower() in ("true", "false"):
        raise Problem(f"a table would not read {name!r} as text; choose a name such as kagome")
    try:
        namesake = bonds_of(_tidied(name))
    except ConfigError:
        return name
    if set(namesake) != set(bonds_of(bonds)):
        raise Problem(f"{name!r} already means a graph with other bonds; choose another name")
    return name


def _square_bonds(length: int, width: int, steps: tuple[tuple[int, int], ...]) -> list[Bond]:
    _check_size(length * width)
    bonds = set()
    for x, y, (dx, dy) in product(range(length), range(width), steps):
        site = x * width + y
        neighbour = (x + dx) % length * width + (y + dy) % width
        if neighbour != site:  # an extent of 1 has no bonds
            bonds.add((min(site, neighbour), max(site, neighbour)))
    return sorted(bonds)


def _listed_bonds(name: str) -> list[Bond]:
    bonds: dict[Bond, None] = {}  # a set that keeps its order
    for word in name.split():
        found = _BOND.fullmatch(word)
        if not found:
            raise ConfigError(f"cannot read {word[:40]!r} in the graph; give {_FORMS}")
        low, high = sorted(map(int, found.groups()))
        _check_size(high + 1)
        if low == high:
            raise ConfigError(f"the graph's bond {word} joins a site to itself")
        if (low, high) in bonds:
            raise ConfigError(f"the graph has the bond {word} twice, and a pair of sites can have only one")
        bonds[low, high] = None
    sites = {site for bond in bonds for site in bond}
    missing = set(range(len(sites))) - sites
    if missing:
        raise ConfigError(f"the graph's site {min(missing)} has no bond; number the sites from 0, without gaps")
    return list(bonds)


def _check_size(sites: int) -> None:
    if sites > MOST_SITES:
        raise ConfigError(f"the graph has {sites} sites, over the limit of {MOST_SITES}")

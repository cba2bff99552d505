"""The Hubbard model's graph. Reading a config checks it too, so this imports no torch."""

import re
from itertools import combinations, product

from signsub.errors import ConfigError

Bond = tuple[int, int]

COMPLETE_GRAPHS = {"triangle": 3, "tetrahedron": 4}
MOST_SITES = 400
_SQUARE = re.compile(r"(\d{1,9})x(\d{1,9})")
_BOND = re.compile(r"(\d{1,9})-(\d{1,9})")
_FORMS = 'a periodic lattice LxM such as 4x4, triangle, tetrahedron, or bonds such as "0-1 1-2 2-0"'


def graph_name(graph: object) -> str:
    """Return a graph in its canonical spelling, having checked it."""
    if not isinstance(graph, str):
        raise ConfigError(f"a graph is {_FORMS}, and not {graph!r}")
    text = re.sub(r"\s*[x×]\s*", "x", graph.lower())
    text = re.sub(r"\s*[-−–]\s*", "-", text)
    name = " ".join(text.replace(",", " ").split())
    bonds_of(name)  # refuses what is no graph
    return name


def bonds_of(name: str) -> list[Bond]:
    """Return each bond once, with the lower site first. On LxM, the site at (x, y) has the number x M + y."""
    if name in COMPLETE_GRAPHS:
        return list(combinations(range(COMPLETE_GRAPHS[name]), 2))
    square = _SQUARE.fullmatch(name)
    bonds = _square_bonds(*map(int, square.groups())) if square else _listed_bonds(name)
    if not bonds:
        raise ConfigError(f"the graph {name!r} has no bonds; give {_FORMS}")
    return bonds


def count_sites(name: str) -> int:
    """Return how many sites a graph has."""
    return 1 + max(site for _, site in bonds_of(name))


def _square_bonds(length: int, width: int) -> list[Bond]:
    _check_size(length * width)
    bonds = set()
    for x, y in product(range(length), range(width)):
        site = x * width + y
        next_in_x = (x + 1) % length * width + y
        next_in_y = x * width + (y + 1) % width
        for neighbour in (next_in_x, next_in_y):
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

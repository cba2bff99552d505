"""The Hubbard model's graph and time step. Reading a config checks them too, so this imports no torch."""

import math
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
    """Return a graph in its one spelling, having checked it."""
    if not isinstance(graph, str):
        raise ConfigError(f"a graph is {_FORMS}, and not {graph!r}")
    text = re.sub(r"\s*[-−–]\s*", "-", re.sub(r"\s*[x×]\s*", "x", graph.lower()))
    bonds_of(name := " ".join(text.replace(",", " ").split()))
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


def check_time_step(u: float, beta: float, nt: int) -> None:
    """Refuse a Δτ at which the slices no longer stand for the Hamiltonian. Their error grows as u Δτ²."""
    least, good = (math.ceil(beta * math.sqrt(max(u, 1) / bound) - 1e-9) for bound in (1, 1 / 16))
    if nt < least:
        raise ConfigError(
            f"the time step Δτ = beta/nt = {beta / nt:.3g} is too coarse for u = {u:g}: Δτ and u Δτ² must be at most "
            f"1. That needs nt ≥ {least}, and nt = {good} is a usual choice"
        )


def _square_bonds(length: int, width: int) -> list[Bond]:
    _check_size(length * width)
    ends = (
        (x * width + y, (x + right) % length * width + (y + 1 - right) % width)
        for x, y, right in product(range(length), range(width), range(2))
    )
    return sorted({(min(pair), max(pair)) for pair in ends if pair[0] != pair[1]})


def _listed_bonds(name: str) -> list[Bond]:
    bonds: dict[Bond, None] = {}
    for word in name.split():
        if not (found := _BOND.fullmatch(word)):
            raise ConfigError(f"cannot read {word[:40]!r} in the graph; give {_FORMS}")
        low, high = sorted(map(int, found.groups()))
        _check_size(high + 1)
        if low == high:
            raise ConfigError(f"the graph's bond {word} joins a site to itself")
        if (low, high) in bonds:
            raise ConfigError(f"the graph has the bond {word} twice, and a pair of sites can have only one")
        bonds[low, high] = None
    sites = {site for bond in bonds for site in bond}
    if missing := set(range(len(sites))) - sites:
        raise ConfigError(f"the graph's site {min(missing)} has no bond; number the sites from 0, without gaps")
    return list(bonds)


def _check_size(sites: int) -> None:
    if sites > MOST_SITES:
        raise ConfigError(f"the graph has {sites} sites, over the limit of {MOST_SITES}")

"""Mistakes in a config, each tied to the keys that lead to it."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from signsub.errors import ConfigError

# What the paper, or another code, calls the same thing.
SYNONYMS = {
    "c": "care",
    "m": "mass",
    "g": "g2",
    "coupling": "g2",
    "μ": "mu",
    "chemical_potential": "mu",
    "ε": "epsilon",
    "eps": "epsilon",
    "nt": "lattice",
    "nx": "lattice",
    "ny": "lattice",
    "nz": "lattice",
    "size": "lattice",
    "graph": "lattice",
    "edges": "bonds",
    "type": "kind",
    "layers": "depth",
    "lr": "rate",
    "learning_rate": "rate",
    "epochs": "steps",
    "chains": "streams",
    "burn_in": "thermalisation",
    "plot": "figure",
    "start": "from",
    "stop": "to",
    "end": "to",
}


class Problem(ConfigError):
    """A mistake, and the keys that lead to it from the top of the config."""

    def __init__(self, reason: str, *keys: str) -> None:
        super().__init__(reason)
        self.reason = reason
        self.keys = keys

    def __str__(self) -> str:
        return f"{'.'.join(self.keys)}: {self.reason}" if self.keys else self.reason


def pairing_advice(first: str = "…", second: str = "…") -> str:
    """Return how to keep the values of several lists side by side, given the keys and values of two entries."""
    return f"To pair the values, give a list of whole entries: [{{kind: …, {first}}}, {{kind: …, {second}}}, …]"


class ClashError(Problem):
    """Values that may each be right, but do not go together."""


@contextmanager
def under(*keys: str) -> Iterator[None]:
    """Place any problem raised in the block below these keys."""
    try:
        yield
    except Problem as problem:
        problem.keys = (*keys, *problem.keys)
        raise


def shown(value: Any) -> str:
    """Return a value as a message quotes it: short, and on one line."""
    if value is None:
        return "nothing"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, Mapping):
        return "a mapping"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, known: Collection[str]) -> str:
    """Return a sentence with the likely intent of a word that is not among the known ones."""
    lowered = word.lower()
    spellings = {name.lower(): name for name in known}
    synonym = SYNONYMS.get(lowered, "")
    likeness = 0.6 if len(word) > 1 else 1  # one letter is no slip for two: `t` does not mean `nt`
    close = [synonym] if synonym in spellings else difflib.get_close_matches(lowered, spellings, 1, likeness)
    return f"Did you mean {spellings[close[0]]!r}?" if close else f"Choose from: {', '.join(known)}."


def as_mapping(value: Any) -> dict[str, Any]:
    """Return a copy of a value that has to be a mapping."""
    if not isinstance(value, Mapping):
        raise Problem(f"expected 'key: value' entries, found {shown(value)}")
    return {str(key): item for key, item in value.items()}


def refuse_unknown(given: Collection[str], known: Collection[str], hints: Mapping[str, str] | None = None) -> None:
    """Refuse the first key that is not known; `hints` has a sentence for keys that are no slips of the pen."""
    for key in given:
        if key in known:
            continue
        if hints and key in hints:
            advice = hints[key]
        elif ":" in key:
            advice = "Put a space after the colon."
        else:
            advice = suggestion(key, known)
        raise Problem(f"unknown key {shown(key)}. {advice}", key)

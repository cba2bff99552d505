"""Single values as people type them, converted to one canonical form so that equal values share a cache entry."""

import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from signsub.options import limits
from signsub.options.problems import Problem, shown

NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?(\d+(_\d+)*)?|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
COMMA_NUMBER = re.compile(r"[+-]?\d[\d.]*,[\d,. ]+(e[+-]?\d+)?", re.IGNORECASE)
IMAGINARY = re.compile(r"\(?[\d.e+\- ]*\d\*?[ij]\)?", re.IGNORECASE)
LATTICE = re.compile(r"\d{1,9}(\s*[xX×]\s*\d{1,9}){0,3}")
EXTENT_KEYS = ("nt", "nx", "ny", "nz")
NAME = re.compile(r"\w([\w .+-]*[\w+-])?")


def decimal(value: Any) -> Decimal:
    """Return a finite number exactly as it was written."""
    text = str(value).strip().replace("−", "-") if isinstance(value, str | Real | Decimal) else ""
    if NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return Decimal(text)
    if NUMBER.fullmatch(text) or NOT_FINITE.fullmatch(text):
        raise Problem(f"must be a finite number, not {shown(value)}")
    if COMMA_NUMBER.fullmatch(text):
        raise Problem(f"{shown(value)} is not a number: write 0.5 with a point, 100000 with no comma, a list as [1, 2]")
    if isinstance(value, complex) or IMAGINARY.fullmatch(text):
        raise Problem(f"must be a real number, not {shown(value)}")
    raise Problem(f"expected a number, found {shown(value)}")


def number(value: Any) -> float:
    """Return a finite float, with −0 as 0."""
    return float(decimal(value)) + 0.0


def whole(value: Any) -> int:
    """Return an integer, which may be written as 1e5, 100_000 or 2.0."""
    exact = decimal(value)
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", value.strip()):
        raise Problem(f"{shown(value)} is ambiguous: write a whole number without a point")
    if exact != exact.to_integral_value():
        raise Problem(f"expected a whole number, found {shown(value)}")
    return int(exact)


def scalar(value: Any) -> bool | int | float | str:
    """Return a value of unknown type, for a user's class: a truth value, a number (an int if whole) or text."""
    if not isinstance(value, str | Real | Decimal):
        raise Problem(f"expected a number or a word, found {shown(value)}")
    text = str(value).strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if not any(pattern.fullmatch(text.replace("−", "-")) for pattern in (NUMBER, NOT_FINITE, COMMA_NUMBER)):
        return text
    with suppress(Problem):
        integer = whole(text)
        if abs(integer) < 2**63:
            return integer
    return number(text)


def nested(value: Any) -> Any:
    """Return a `scalar`, or a list of them as a tuple, to any depth."""
    return tuple(map(nested, value)) if isinstance(value, list | tuple) else scalar(value)


def depth_of(value: Any) -> int:
    """Count the levels of lists in a value: 0 for a number, 1 for a row, 2 for a matrix."""
    return 1 + max(map(depth_of, value), default=0) if isinstance(value, list | tuple) else 0


def as_cell(value: Any) -> Any:
    """Return a value as a table shows it: a list as text, such as `0.5 -0.5`, or `(0 1) (1 2)` for one of lists."""
    if not isinstance(value, list | tuple):
        return value
    return " ".join(f"({as_cell(item)})" if depth_of(item) else str(item) for item in value) or "()"


def listed(value: Any) -> Any:
    """Return a list as it is, one value as a list of it, and nothing as an empty list."""
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def word(value: Any) -> Any:
    """Return a kind or a choice in its canonical spelling: `Heavy-Dense` is `heavy_dense`."""
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def extents(value: Any, least_axes: int = 1, most_sites: int = limits.SITES) -> tuple[int, ...]:
    """Return (nt, nx, …) of a lattice written NT, NTxNX, NTxNXxNY or NTxNXxNYxNZ."""
    text = str(value).strip() if isinstance(value, str | Integral) else ""
    found = tuple(map(int, re.findall(r"\d+", text))) if LATTICE.fullmatch(text) else ()
    if len(found) < least_axes:
        raise Problem(f"expected a lattice NTxNX such as 6x4, or up to four extents as in 8x4x4, found {shown(value)}")
    name = "x".join(map(str, found))
    if min(found) < 1:
        raise Problem(f"the lattice {name} has no sites")
    if max(found) > limits.EXTENT or math.prod(found) > most_sites:
        raise Problem(f"the lattice {name} is over the limit of {most_sites} sites, or {limits.EXTENT} a side")
    return found


def extents_in(model: Any) -> dict[str, int]:
    """Return those of a model's keys that size its lattice. A user's `ny` or `nz` may be something else."""
    found = {}
    for key in EXTENT_KEYS:
        value = model.get(key)
        if isinstance(value, Real) and float(value) >= 1 and float(value).is_integer():
            found[key] = int(float(value))
    if "ny" not in found:
        found.pop("nz", None)
    return found


def lattice_name(model: Any) -> str:
    """Return a model's lattice as it is written."""
    return "x".join(map(str, extents_in(model).values()))


def sites(model: Mapping[str, Any]) -> int:
    """Return the number of a model's sites."""
    return math.prod(extents_in(model).values())


def label(value: Any) -> str:
    """Return text for a table or a legend: anything on one line."""
    text = unicodedata.normalize("NFC", str(value)).strip() if isinstance(value, str | Real) else ""
    flaw = flaw_of(text)
    if flaw:
        raise Problem(f"{shown(value)} has {flaw}; expected one line of text")
    if all(unicodedata.category(character) in ("Cf", "Zs") for character in text):  # empty, or invisible
        raise Problem(f"expected one line of text, found {shown(value)}")
    if len(text) > 200:
        raise Problem(f"{shown(value)} has {len(text)} characters, over the limit of 200")
    return text


def flaw_of(text: str) -> str | None:
    """Name the first character that cannot stand in a line of text. Odd spaces, joiners and new emoji can."""
    for character in text:
        if character.splitlines() != [character]:
            return f"a line break (U+{ord(character):04X})"
        if unicodedata.category(character) in ("Cc", "Cs"):
            return f"a control character (U+{ord(character):04X})"
    return None


def file_name(value: Any, reserved: tuple[str, ...]) -> str:
    """Return a name that is safe as one part of a path under results/."""
    text = label(value)
    # Many scripts need combining marks to spell a word, and a thin space is a space.
    stand_ins = {"M": "a", "Z": " "}  # by Unicode category
    plain = "".join(stand_ins.get(unicodedata.category(character)[0], character) for character in text)
    if not NAME.fullmatch(plain) or len(text.encode()) > limits.NAME_BYTES:
        raise Problem(
            f"{shown(text)} cannot name a file under results/: use up to {limits.NAME_BYTES} letters, digits, "
            "spaces and _ . + -, starting with a letter or a digit and not ending with a point"
        )
    if text.lower() in reserved or text.lower().endswith(".bins"):
        raise Problem(f"the name {text!r} is taken by the workflow's own files; choose another")
    return text


def _lattice(value: Any) -> str:
    return "x".join(map(str, extents(value)))


def _fermion_lattice(value: Any) -> str:
    return "x".join(map(str, extents(value, least_axes=2, most_sites=limits.FERMION_SITES)))


def _odd(size: int) -> int:
    if size % 2 == 0:
        raise Problem(f"must be odd, so that the patch has a centre, not {size}")
    return size


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(whole)]
Word = BeforeValidator(word)
Label = Annotated[str, BeforeValidator(label)]
Lattice = Annotated[str, BeforeValidator(_lattice)]
FermionLattice = Annotated[str, BeforeValidator(_fermion_lattice)]
Extent = Annotated[Whole, Field(ge=1, le=limits.EXTENT)]
ChemicalPotential = Annotated[Number, Field(ge=-50, le=50)]
Samples = Annotated[Whole, Field(ge=limits.MIN_SAMPLES, le=limits.SAMPLES)]
Steps = Annotated[Whole, Field(ge=1, le=10**8)]
Width = Annotated[Whole, Field(ge=1, le=16384)]
Patch = Annotated[Whole, Field(ge=1, le=15), AfterValidator(_odd)]
Batch = Annotated[Whole, Field(ge=2, le=10**5)]
Pool = Annotated[Whole, Field(ge=limits.MIN_SAMPLES, le=10**8)]

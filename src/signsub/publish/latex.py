"""Every number of a run as a LaTeX macro, and every study as a LaTeX table."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from signsub.config.columns import imaginary
from signsub.errors import StoreError
from signsub.files import FORMAT_VERSION
from signsub.publish.claims import claims_table
from signsub.publish.columns import distinguishing, has_values, own_observables, results_with_errors, with_lattice
from signsub.publish.files import Folder, read_studies, write_file
from signsub.publish.numbers import as_math, greek_letter, parameter_text, with_error

STAMP = f"% Written by signsub from the tables; format version {FORMAT_VERSION}."
LOOKUP = r"""\providecommand{\signsub}[1]{\ifcsname signsub:\detokenize{#1}\endcsname
  \csname signsub:\detokenize{#1}\expandafter\endcsname
  \else\errmessage{signsub has no number called \detokenize{#1}}\fi}"""
TABULATED = ("phase", "density", "fermion_mass", "boson_mass")
HEADINGS = {
    "mass": "$m$",
    "g2": "$g^2$",
    "m2": "$m^2$",
    "care": "$C$",
    "phase": r"$\langle\sigma\rangle$",
    "density": r"$\langle n\rangle$",
    "phi_squared": r"$\langle|\phi|^2\rangle$",
    "fermion_mass": "$am_F$",
    "boson_mass": "$am_B$",
}
ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    # Braces keep these from being read as options of the line break before them.
    **{character: f"{{{character}}}" for character in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "×": r"$\times$",
    "−": "$-$",
    "\n": " ",
    **dict.fromkeys("\u2006\u2009\u200a\u202f", r"\,"),
}


def write_latex(results_dir: Folder, studies: Sequence[str] | None = None) -> None:
    """Write latex/macros.tex and latex/STUDY.tex from the tables of these studies (by default, all)."""
    tables = {study: with_lattice(table) for study, table in read_studies(results_dir, studies).items()}
    if "macros" in tables:
        raise StoreError("The table of a study named macros would overwrite latex/macros.tex. Rename the study.")
    folder = Path(results_dir) / "latex"
    lines = [STAMP, LOOKUP, *_claim_macros(claims_table(results_dir, studies))]
    for study, table in tables.items():
        lines += _row_macros(study, table)
        write_file(folder / f"{study}.tex", _tabular(table))
    write_file(folder / "macros.tex", "\n".join(lines) + "\n")


def escape(text: str) -> str:
    """Return LaTeX that prints the text as it stands."""
    # LaTeX knows neither Unicode's other spaces nor its invisible joiners.
    blanks = {"Zs": " ", "Cf": ""}
    return "".join(ESCAPES.get(c) or _greek(c) or blanks.get(unicodedata.category(c), c) for c in text)


def _greek(character: str) -> str | None:
    if character not in "αβγδεζηθικλμνξπρστυφχψω":
        return None
    return "$\\" + unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda") + "$"


def _macro(path: Sequence[str], body: str) -> str:
    # Any other character becomes its code, such as +24+ for $: safe in TeX, and different labels stay different.
    parts = (re.sub(r"[^A-Za-z0-9_.=-]", lambda found: f"+{ord(found[0]):X}+", part) for part in path)
    return rf"\expandafter\def\csname signsub:{'/'.join(parts)}\endcsname{{{body}}}"


def _number(value: float, error: float = float("nan")) -> str:
    text = with_error(value, error)
    return rf"\ensuremath{{{as_math(text)}}}" if text else "---"


def _claim_macros(claims: pd.DataFrame) -> Iterator[str]:
    for _, claim in claims.iterrows():
        yield _macro(["claims", claim["claim"]], _number(claim["value"], claim["value_err"]))
        yield _macro(["claims", claim["claim"], "verdict"], claim["verdict"])


def _cells(row: pd.Series, columns: Sequence[str]) -> dict[str, str]:
    return {column: _number(row[column], row.get(f"{column}_err", float("nan"))) for column in columns}


def _with_exact(table: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    return [name for column in columns for name in (column, f"{column}_exact") if has_values(table, name)]


def _row_macros(study: str, table: pd.DataFrame) -> Iterator[str]:
    axes = distinguishing(table)
    columns = _with_exact(table, results_with_errors(table))
    for _, row in table.iterrows():
        point = [f"{axis}={parameter_text(row[axis])}" for axis in axes if pd.notna(row[axis])]
        for column, cell in _cells(row, columns).items():
            yield _macro([study, row["method"], *point, column], cell)


def _tabular(table: pd.DataFrame) -> str:
    words = ["method", *distinguishing(table)]
    parts = [part for name in (*TABULATED, *own_observables(table)) for part in (name, imaginary(name))]
    numbers = _with_exact(table, list(dict.fromkeys(parts)))
    status = ["status"] * bool((table["status"] != "ok").any())
    headings = [_heading(name) for name in words + numbers]
    body = [
        [*(_word(row, column) for column in words), *_cells(row, numbers).values(), *(_word(row, s) for s in status)]
        for _, row in table.iterrows()
    ]
    head, *rows = (" & ".join(cells) + r" \\" for cells in [headings + status, *body])
    alignment = "l" * len(words) + "r" * len(numbers) + "l" * len(status)
    rule = r"\hline"
    return "\n".join([STAMP, rf"\begin{{tabular}}{{{alignment}}}", rule, head, rule, *rows, rule, r"\end{tabular}", ""])


def _heading(column: str) -> str:
    return HEADINGS.get(column) or greek_letter(column) or escape("exact" if column.endswith("_exact") else column)


def _word(row: pd.Series, column: str) -> str:
    text = parameter_text(row[column]) if pd.notna(row[column]) else ""
    if column == "lattice":
        text = text.replace("x", "×")
    return escape(text.replace("_", " ") if column == "status" else text)

import math
import shutil
import subprocess

import pytest

from signsub.publish.latex import write_latex
from signsub.publish.numbers import with_error
from tests.publish.made_up import row, write

AWKWARD = "[a]_$b%&#{^~\\ μ×<"


@pytest.fixture
def latex(tmp_path):
    mine = [row(method=AWKWARD, mu=0.1), row("mlp", 1.4e-5, phase_err=3e-7, density=math.nan, status="no_signal")]
    write_latex(write(tmp_path, my_study=[*mine, row("mlp", mu=1.0)], analytic=[row(), row("heat", 0.6)]))
    return tmp_path / "latex"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.95312, 0.0012, "0.9531(12)"),
        (0.5, 0.0996, "0.50(10)"),
        (-0.0001, 0.04, "0.00(4)"),
        (1.4e-5, 3e-7, "1.40(3)e-5"),
        (12.34, 1.2, "12.3(1.2)"),
        (1234.0, 56.0, "1234(56)"),
        (1.0, 1e-17, "1"),
        (math.nan, 0.1, ""),
    ],
)
def test_numbers_are_rounded_to_their_error(value, error, text):
    assert with_error(value, error) == text


def test_tables_escape_labels_and_mark_empty_cells(latex):
    table = (latex / "my_study.tex").read_text()
    assert r"{[}a]\_\$b\%\&\#\{\textasciicircum{}\textasciitilde{}\textbackslash{} $\mu$$\times$$<$ & 0.1 &" in table
    assert r"\ensuremath{1.40(3)\times10^{-5}} & --- & \ensuremath{0.25} & no signal \\" in table


def test_macros_hold_rows_and_claims(latex):
    macros = (latex / "macros.tex").read_text()
    assert r"signsub:my_study/mlp/mu=1/phase\endcsname{\ensuremath{0.5000(10)}}" in macros
    assert r"signsub:claims/heat_helps/verdict\endcsname{reproduced}" in macros


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("name", "compiles"), [("my_study/mlp/mu=0.5/phase", True), ("my_study/typo", False)])
def test_a_document_compiles_unless_it_asks_for_an_unknown_number(latex, name, compiles):
    body = rf"\signsub{{{name}}} and $\signsub{{claims/heat_helps}}$ \input{{my_study}}"
    (latex / "doc.tex").write_text(
        rf"\documentclass{{article}}\input{{macros}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "doc.tex"]
    run = subprocess.run(command, cwd=latex, capture_output=True, text=True, check=False)
    assert (run.returncode == 0) == compiles, run.stdout

"""A user's words in a form that Matplotlib is sure to draw."""

import re

from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

_MATHEMATICS = r"\$(?:\\.|[^$\\])*\$"
# What must stay on one line: a word, with its mathematics, and the value that it is set equal to.
_UNBROKEN = re.compile(rf"(?:\\\$|{_MATHEMATICS}| = |[^ \n])+")


def as_typed(label: object) -> str:
    """Return a label with its mathematics, or, if Matplotlib cannot read that, with its dollar signs as signs."""
    text = str(label)
    return text if is_math_text(text) and _can_be_drawn(text) else text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Break a text into lines of about `width` letters, at spaces outside its mathematics."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        if _letters(paragraph) <= width:
            lines.append(paragraph)
            continue
        first, *others = [piece for word in _UNBROKEN.findall(paragraph) for piece in _cut(word, width)]
        lines.append(first)
        for word in others:
            if _letters(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return "\n".join(lines)


def _can_be_drawn(text: str) -> bool:
    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError):
        return False
    return True


def _letters(text: str) -> int:
    r"""Count what is drawn: a command such as \theta is one letter, and braces are none."""

    def drawn(found: re.Match[str]) -> str:
        return re.sub(r"[$^_{}]", "", re.sub(r"\\[A-Za-z]+", "x", found[0]))

    return len(re.sub(_MATHEMATICS, drawn, text))


def _cut(word: str, width: int) -> list[str]:
    """Return a word whole, unless it is plain text that is too long for any panel."""
    longest = max(width, 30)
    if "$" in word:
        return [word]
    return [word[start : start + longest] for start in range(0, len(word), longest)]

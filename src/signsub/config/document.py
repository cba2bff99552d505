"""YAML as people save it, read into lists, mappings and text.

Every scalar stays text, or None: YAML's own guesses (`no` is false, `010` is 8, `1e5` is a string) are wrong
as often as right, and the schema knows what each key holds.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from signsub.errors import ConfigError
from signsub.options import limits

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NULLS = {"", "~", "null", "Null", "NULL"}
COMMA_ADVICE = "write a decimal point (0.5), no thousands separator (100000), and a space after a comma between values"


class Section(dict[str, Any]):
    """A mapping that remembers the line of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}


def read_document(path: Path) -> Any:
    """Return the one YAML document in a file, or raise a ConfigError that names the line at fault."""
    return read_text(_decode(_read_bytes(path), path), path)


def read_text(text: str, path: Path | str) -> Any:
    """Return the one YAML document in a text; `path` says where it is from."""
    try:
        return _Builder(yaml.parse(text, yaml.BaseLoader)).document()
    except yaml.MarkedYAMLError as error:
        raise ConfigError(f"{path}, {_explain(error, text)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise ConfigError(f"{path}, line {line}: a control character; save the file as UTF-8 text") from None


def line_of(document: Any, keys: tuple[str, ...]) -> int | None:
    """Return the line of the deepest of these nested keys that the document has."""
    line = None
    for key in keys:
        if not isinstance(document, Section) or key not in document:
            break
        line = document.lines[key]
        document = document[key]
    return line


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read the config {path}: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise ConfigError(f"{path} is over the limit of {limits.FILE_BYTES:,} bytes for a config")
    return data


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: not valid Unicode; save the file as UTF-8") from None
    # Text pasted from a web page or a PDF has no-break spaces, which look like indentation and are not.
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    if "'\\t'" in str(error.problem):
        return f"line {number + 1}: a tab; YAML takes only spaces for indenting and between values"
    if "mapping values are not allowed" in str(error.problem):
        return f"line {number + 1}: unexpected ':'; check the indentation, and quote text that holds ': '"
    opened = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"line {min(number, text.count(chr(10))) + 1}: {error.problem}{opened}"


def _refusal(event: Any, reason: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=reason, problem_mark=event.start_mark)


def _split_at_comma(left: Any, right: Any) -> bool:
    """Tell whether two neighbouring events are the halves of something like 0,5."""
    return (
        all(isinstance(event, yaml.ScalarEvent) for event in (left, right))
        and right.start_mark.index == left.end_mark.index + 1
        and left.value.lstrip("+-").isdigit()
        and right.value.isdigit()
    )


@dataclass
class _Builder:
    """Builds values from the parser's events, so that the limits hold before anything large exists."""

    events: Iterator[Any]
    anchors: dict[str, tuple[Any, int, int]] = field(default_factory=dict)  # value, its size, its height
    count: int = 0
    deepest: int = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent) and (value := self.value(next(self.events), 0)) is not None:
                documents.append(value)
            if len(documents) > 1:
                raise _refusal(event, "a second YAML document; a config is one")
        return documents[0] if documents else None

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag is not None:
            raise _refusal(event, f"YAML tags ({event.tag}) are not supported; write the plain value")
        count = self.count
        deepest = self.deepest
        self.deepest = depth
        self.spend(event, 1, depth)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in NULLS else event.value
        else:
            value = self.sequence(depth) if isinstance(event, yaml.SequenceStartEvent) else self.mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - count, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise _refusal(event, f"the alias *{event.anchor} has no complete anchor &{event.anchor} before it")
        value, size, height = self.anchors[event.anchor]
        self.spend(event, size, depth + height)
        return value

    def spend(self, event: Any, size: int, depth: int) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise _refusal(event, f"nested deeper than the limit of {limits.NESTING} levels")
        if self.count > limits.VALUES:
            raise _refusal(event, f"over the limit of {limits.VALUES:,} values, with aliases written out")

    def sequence(self, depth: int) -> list[Any]:
        items = []
        starts = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            starts.append(event)
            items.append(self.value(event, depth + 1))
        # [0,1,2] is three numbers, but [0,5, 1,5] is two with decimal commas.
        split = [pair for pair in pairwise(starts) if _split_at_comma(*pair)]
        if split and any(right.start_mark.index > left.end_mark.index + 1 for left, right in pairwise(starts)):
            left, right = split[0]
            raise _refusal(left, f"'{left.value},{right.value}' is ambiguous: {COMMA_ADVICE}")
        return items

    def mapping(self, depth: int) -> Section:
        section = Section()
        merged = []
        previous = None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.key(event, previous, section)
            value = self.value(previous := next(self.events), depth + 1)
            if key == "<<":
                merged += [(event, item) for item in (value if isinstance(value, list) else [value])]
            else:
                section[key] = value
                section.lines[key] = event.start_mark.line + 1
        for event, other in merged:
            if not isinstance(other, Section):
                raise _refusal(event, "'<<' merges mappings only")
            for key in other:
                section.setdefault(key, other[key])
                section.lines.setdefault(key, other.lines[key])
        return section

    def key(self, event: Any, previous: Any, section: Section) -> str:
        if not isinstance(event, yaml.ScalarEvent):
            raise _refusal(event, "a key must be plain text")
        if _split_at_comma(previous, event):
            entry = f"{next(reversed(section), '')}: {previous.value},{event.value}"
            raise _refusal(event, f"'{entry}' is not a number: {COMMA_ADVICE}")
        if event.value in section:
            raise _refusal(event, f"duplicate key {event.value!r}, first given on line {section.lines[event.value]}")
        return event.value

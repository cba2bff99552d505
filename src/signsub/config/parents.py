"""What the text of a user's class says of it. Reading a config never runs the file, since that would import torch."""

import ast
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import resolve_name
from numbers import Real
from pathlib import Path
from typing import Any

from signsub.graphs import NamedGraph
from signsub.kinds.any_model import declared_variables
from signsub.kinds.base import DEFAULTS, MENTIONS, OVERRIDES, PARENT, Spec
from signsub.kinds.models import PARENTS
from signsub.options.values import EXTENT_KEYS
from signsub.source_files import helpers_of

_KIND_OF_CLASS = {kind.implementation.rpartition(":")[2]: name for name, kind in PARENTS.items()}
COMPUTED = object()  # stands for a member whose value is not written out
_PLAIN = (ast.Assign, ast.AnnAssign, ast.FunctionDef, ast.ClassDef, ast.Expr, ast.Pass)  # statements in a class


class _UnreadableError(Exception):
    """The text alone does not say what a class inherits."""


def inheritance_of(identity: Spec) -> Spec:
    """Return the keys that say which kind a user's model inherits, and what it changes.

    If the text does not tell, the model is planned as any action is, and may run the code of any kind.
    """
    file = Path(identity["file"])
    own_name = identity["kind"].rpartition(":")[2]
    try:
        reader = _Reader(file, identity["source_digest"])
        parent, members = reader.ancestry(reader.top, own_name)
    except (_UnreadableError, SyntaxError, ValueError, ImportError, RecursionError):  # running it reports mistakes
        parent = None
        members = members_of(file, own_name)
    if parent is None or any(members.get(key) is COMPUTED for key in PARENTS[parent].defaults()):
        variables = declared_variables(members.get("variables"))
        return {MENTIONS: list(PARENTS)} | ({DEFAULTS: variables} if variables else {})
    mentioned = [name for class_name, name in _KIND_OF_CLASS.items() if reader.mentions(class_name)]
    return {
        PARENT: parent,
        OVERRIDES: [name for name in PARENTS[parent].members if name in members],
        DEFAULTS: defaults_of(parent, members),
        MENTIONS: sorted({parent, "model", *mentioned}),
    }


def defaults_of(parent: str, members: Spec) -> Spec:
    """Return the defaults of a kind's options, with those in their place that a subclass writes out."""
    kind = PARENTS[parent]
    defaults = kind.defaults()
    for key in (*kind.model_fields, *EXTENT_KEYS):
        if isinstance(members.get(key), Real if key in defaults else Real | str | tuple | NamedGraph):
            defaults[key] = members[key]
    return defaults | declared_variables(members.get("variables"))


def members_of(file: Path, class_name: str) -> dict[str, Any]:
    """Return what the body of a class at the top of a file defines."""
    definition = _definition(file, class_name)
    return _members(definition) if definition else {}


def bases_of(file: Path, class_name: str) -> list[str]:
    """Return the names of that class's bases."""
    definition = _definition(file, class_name)
    return [ast.unparse(base) for base in definition.bases] if definition else []


def import_behind(file: Path, name: str) -> str:
    """Return the dotted name that a file has imported under this name, which may itself be dotted; else the same."""
    first, dot, rest = name.partition(".")
    with suppress(SyntaxError, ValueError, ImportError, _UnreadableError):
        for statement in reversed(ast.parse(file.read_bytes()).body):
            if origin := _origin_of(first, statement, package=""):
                return origin + dot + rest
    return name


def _definition(file: Path, class_name: str) -> ast.ClassDef | None:
    with suppress(SyntaxError, ValueError):  # running the file reports these, with their line
        for statement in reversed(ast.parse(file.read_bytes()).body):
            if isinstance(statement, ast.ClassDef) and statement.name == class_name:
                return statement
    return None


def _members(definition: ast.ClassDef) -> dict[str, Any]:
    """Return each name that a class defines, with its value if that is written out and else with COMPUTED."""
    members: dict[str, Any] = {}
    for statement in definition.body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                members[name] = COMPUTED
                with suppress(ValueError, TypeError):
                    members[name] = ast.literal_eval(value)
            case ast.FunctionDef(name):
                members[name] = COMPUTED
    return members


@dataclass(frozen=True)
class _Scope:
    """The statements of a module up to some line, and the package that its relative imports start from."""

    statements: list[ast.stmt]
    package: str


class _Reader:
    """Follows a class's bases through a user's file, and the modules that it imports from beside it."""

    def __init__(self, file: Path, digest: str) -> None:
        self.helpers = {name: spec for name, spec in helpers_of(str(file), digest).items() if spec.origin}
        self.texts = [file.read_bytes(), *(Path(str(spec.origin)).read_bytes() for spec in self.helpers.values())]
        self.top = _Scope(ast.parse(self.texts[0]).body, package="")

    def mentions(self, word: str) -> bool:
        """Return whether any of the files has this word."""
        return any(word.encode() in text for text in self.texts)

    def ancestry(self, scope: _Scope, dotted: str) -> tuple[str | None, dict[str, Any]]:
        """Return the kind that a class inherits, if any, and the members that the user's classes on the way define."""
        if any(_changes_member(dotted, statement) for statement in scope.statements):
            raise _UnreadableError
        first, dot, rest = dotted.partition(".")
        for place, statement in reversed(list(enumerate(scope.statements))):
            if isinstance(statement, ast.ClassDef) and statement.name == dotted:
                return self._defined(statement, _Scope(scope.statements[:place], scope.package))
            if origin := _origin_of(first, statement, scope.package):
                return self._imported(origin + dot + rest)
        if dotted == "object":
            return None, {}
        raise _UnreadableError

    def _defined(self, definition: ast.ClassDef, before: _Scope) -> tuple[str | None, dict[str, Any]]:
        if definition.decorator_list or not all(isinstance(statement, _PLAIN) for statement in definition.body):
            raise _UnreadableError
        bases = [self.ancestry(before, ast.unparse(base)) for base in definition.bases]
        parents = {parent for parent, _ in bases if parent}
        if len(parents) > 1:
            raise _UnreadableError
        members: dict[str, Any] = {}
        for _, inherited in reversed(bases):
            members |= inherited
        return next(iter(parents), None), members | _members(definition)

    def _imported(self, dotted: str) -> tuple[str | None, dict[str, Any]]:
        module, _, name = dotted.rpartition(".")
        if module in self.helpers:
            spec = self.helpers[module]
            statements = ast.parse(Path(str(spec.origin)).read_bytes()).body
            return self.ancestry(_Scope(statements, spec.parent or ""), name)
        if module.partition(".")[0] == "signsub" and name in _KIND_OF_CLASS:
            return _KIND_OF_CLASS[name], {}
        raise _UnreadableError


def _changes_member(name: str, statement: ast.stmt) -> bool:
    """Return whether a statement sets a member of the class `name` from outside, as `Mine.action = …` does."""
    for node in ast.walk(statement):
        match node:
            case ast.Attribute(owner, _, ast.Store()) | ast.Call(ast.Name("setattr"), [owner, *_]):
                if ast.unparse(owner) == name:
                    return True
    return False


def _origin_of(name: str, statement: ast.stmt, package: str) -> str | None:
    """Return the dotted name that `name` stands for, if this statement imports it or gives it as an alias."""
    match statement:
        case ast.Import(aliases):
            for alias in aliases:
                if alias.asname == name:
                    return alias.name
                if alias.asname is None and alias.name.partition(".")[0] == name:
                    return name
        case ast.ImportFrom(module, aliases, level):
            source = resolve_name("." * level + (module or ""), package)
            for alias in aliases:
                if (alias.asname or alias.name) == name:
                    return f"{source}.{alias.name}"
                if alias.name == "*" and source == "signsub" and name in _KIND_OF_CLASS:
                    return f"signsub.{name}"
        case ast.Assign([ast.Name(target)]) if target == name:
            raise _UnreadableError
    return None

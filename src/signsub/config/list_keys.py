"""Which keys of a user's class take a list as one value. For all others, a list is an axis.

The *depth* of a value or a type counts its nested lists: 0 for a number, 1 for a row, 2 for a matrix.
"""

import ast
import inspect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from signsub.kinds.base import Spec
from signsub.options.values import depth_of
from signsub.source_files import helpers_of

_LISTS = ("tuple", "Tuple", "list", "List", "Sequence", "ndarray", "NDArray", "Tensor")

_Parameter = tuple[str, ast.expr | None, Any]  # its name, its annotation and its default


def list_depths(identity: Spec) -> dict[str, int]:
    """Return the depth of each parameter that the user's class declares."""
    parameters = _in_class(identity["class"]) if "class" in identity else _in_files(identity)
    return {name: _declared_depth(annotation, default) for name, annotation, default in parameters}


def _in_class(cls: type) -> Iterator[_Parameter]:
    with suppress(ValueError):  # it has no signature, and is refused when it is built
        for name, parameter in inspect.signature(cls).parameters.items():
            annotation = parameter.annotation
            text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
            yield name, _parsed(text), parameter.default


def _in_files(identity: Spec) -> Iterator[_Parameter]:
    """Read the text of the class and of its bases, since reading a config never runs a user's file."""
    helpers = helpers_of(identity["file"], identity["source_digest"]).values()
    classes: dict[str, ast.ClassDef] = {}
    for file in (*(helper.origin for helper in helpers if helper.origin), identity["file"]):
        with suppress(SyntaxError, ValueError):  # running the file reports these, with their line
            nodes = ast.walk(ast.parse(Path(file).read_bytes()))
            classes |= {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
    return _in_text(identity["kind"].rpartition(":")[2], classes)


def _in_text(class_name: str, classes: dict[str, ast.ClassDef]) -> Iterator[_Parameter]:
    """Yield the fields and the constructor's arguments of a class, after those of its bases."""
    definition = classes.pop(class_name, None)  # each once, as a class may have its base's name
    if definition is None:
        return
    for base in reversed(definition.bases):
        yield from _in_text(_last_name(base), classes)
    for statement in definition.body:
        match statement:
            case ast.AnnAssign(ast.Name(name), annotation, default):
                yield name, annotation, _literal(default)
            case ast.FunctionDef("__init__", arguments):
                positional = [*arguments.posonlyargs, *arguments.args]
                required = [None] * (len(positional) - len(arguments.defaults))
                defaults = [*required, *arguments.defaults, *arguments.kw_defaults]
                for argument, default in zip([*positional, *arguments.kwonlyargs], defaults, strict=True):
                    yield argument.arg, argument.annotation, _literal(default)


def _declared_depth(annotation: ast.expr | None, default: Any) -> int:
    """The default tells what a bare `tuple`, an alias or a missing annotation does not."""
    match annotation:
        case ast.Constant(str(text)):
            return _declared_depth(_parsed(text), default)
        case ast.BinOp(left, ast.BitOr(), right):
            return _union_depth([left, right], default)
        case ast.Subscript(outer, inner):
            arguments = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            if _last_name(outer) in ("Optional", "Union"):
                return _union_depth(arguments, default)
            if _last_name(outer) in ("ndarray", "NDArray"):  # the arguments are no entries' types
                return _declared_depth(outer, default)
            if _last_name(outer) in _LISTS:
                return 1 + max((_declared_depth(argument, None) for argument in arguments), default=0)
            return 0
        case ast.Name("bool" | "int" | "float" | "complex" | "str"):
            return 0
    is_list = annotation is not None and _last_name(annotation) in _LISTS
    return max(int(is_list), depth_of(default))


def _union_depth(choices: list[ast.expr], default: Any) -> int:
    """Where one number will do too, a list of numbers stays an axis."""
    depths = [_declared_depth(choice, default) for choice in choices if _last_name(choice) != "None"]
    return min(depths, default=0)


def _last_name(node: ast.expr) -> str:
    return ast.unparse(node).rpartition(".")[2]


def _parsed(text: str) -> ast.expr | None:
    try:
        return ast.parse(text, mode="eval").body
    except SyntaxError:
        return None


def _literal(node: ast.expr | None) -> Any:
    try:
        return ast.literal_eval(node) if node else None
    except (ValueError, TypeError):
        return None

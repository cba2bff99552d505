"""What Python files mean, and which other files they import. They are read here, but never run."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder, ModuleSpec, SourceFileLoader
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType

ROOT = Path(__file__).resolve().parents[1]  # the folder that holds the package


def digest_of(files: Iterable[Path]) -> str:
    """Return a hash of the files' code, to which comments, docstrings and layout make no difference."""
    return hashlib.sha256(b"".join(_meaning(file.read_bytes()) for file in files)).hexdigest()


def package_files(modules: Iterable[str], without: tuple[str, ...] = ()) -> list[Path]:
    """Return the files of these modules of signsub, and of all that they import from it.

    The modules and packages named in `without` are left out, and their imports are not followed.
    """
    found: dict[str, Path] = {}
    pending = list(modules)
    while pending:
        module, file = _defining_module(pending.pop())
        is_left_out = any(f"{module}.".startswith(f"{other}.") for other in without)
        if module not in found and not is_left_out:
            found[module] = file
            pending += _package_imports(file)
    return [found[module] for module in sorted(found)]


def own_digest(file: Path) -> str:
    """Return the hash of a user's file and of all that it imports from beside it."""
    modules = modules_beside(file)
    return digest_of([file, *(Path(origin) for name in sorted(modules) if (origin := modules[name].origin))])


@cache
def helpers_of(file: str, digest: str) -> dict[str, ModuleSpec]:
    """Return `modules_beside`, once for each version of a file."""
    return modules_beside(Path(file))


def modules_beside(file: Path) -> dict[str, ModuleSpec]:
    """Return the modules in a file's folder that it imports, directly or through one another, by name."""
    found: dict[str, ModuleSpec] = {}
    pending = list(_imported(file, package=""))
    while pending:
        parent = ""
        folders = [str(file.parent)]
        for part in pending.pop().split("."):
            name = f"{parent}.{part}".lstrip(".")
            if name not in found:
                if not folders or (spec := FileFinder(folders[0], *_LOADERS).find_spec(name)) is None:
                    break
                found[name] = spec
                pending += _imported(Path(spec.origin), spec.parent or "") if spec.origin else ()
            parent = name
            folders = found[name].submodule_search_locations or []
    # A bare folder is a package only if a module in it is imported; it may just share a library's name.
    filled = [name for name, spec in found.items() if spec.origin]
    return {name: spec for name, spec in found.items() if any(f"{other}.".startswith(f"{name}.") for other in filled)}


class UncachedLoader(SourceFileLoader):
    """Runs the source itself: Python's cached bytecode can miss an edit made within a second."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile the file."""
        return self.source_to_code(self.get_data(self.path), self.path)


_LOADERS = ((ExtensionFileLoader, EXTENSION_SUFFIXES), (UncachedLoader, [".py"]))


@cache
def _defining_module(name: str) -> tuple[str, Path]:
    """Return the module of signsub that a dotted name is, or lies in, and that module's file."""
    stem = ROOT.joinpath(*name.split("."))
    for file in (stem.with_suffix(".py"), stem / "__init__.py"):
        if file.is_file():
            return name, file
    return _defining_module(name.rpartition(".")[0])


@cache
def _package_imports(file: Path) -> list[str]:
    package = ".".join(file.parent.relative_to(ROOT).parts)
    return [name for name in _imported(file, package) if name.startswith("signsub.")]


@cache
def _meaning(source: bytes) -> bytes:
    with suppress(SyntaxError, ValueError):  # what is not Python counts byte for byte
        tree = ast.parse(source)
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [statement for statement in body if not _does_nothing(statement)]
        source = ast.unparse(tree).encode()
    return hashlib.sha256(source).digest()


def _does_nothing(statement: ast.AST) -> bool:
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_constant or isinstance(statement, ast.Pass)


def _imported(file: Path, package: str) -> Iterator[str]:
    """Yield each dotted name that the file imports. It may end in a module, or in a name inside a module."""
    with suppress(SyntaxError, ValueError, ImportError):  # running the file reports these, with their line
        for node in _nodes_that_run(ast.parse(file.read_bytes())):
            match node:
                case ast.Import(names):
                    yield from (alias.name for alias in names)
                case ast.ImportFrom(module, names, level) if package or not level:
                    source = resolve_name("." * level + (module or ""), package)
                    yield from (f"{source}.{alias.name}" for alias in names)
                case ast.Call(call, [ast.Constant(str(name)), *_]) if ast.unparse(call).endswith("import_module"):
                    yield resolve_name(name, package)


def _nodes_that_run(tree: ast.AST) -> Iterator[ast.AST]:
    """Walk the tree, but leave out what only a type checker reads."""
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            pending += node.orelse
        else:
            pending += ast.iter_child_nodes(node)

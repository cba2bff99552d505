"""The source files that a stage runs, found by reading imports rather than executing them.

A package that only re-exports a name does not bring in its other modules, so editing the analysis
leaves the measurement's sources as they were.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from signsub.source_files import digest_of, own_digest

_ROOT = Path(__file__).resolve().parents[2]

# Plumbing: it moves or names values but computes none, so editing it invalidates nothing.
_PLUMBING = tuple(f"signsub.{name}" for name in ("errors", "files", "source_files", "config", "cache", "stages.order"))


@dataclass(frozen=True)
class Sources:
    """Some files of the package and perhaps a user's own, with the digests that they had when the run was planned."""

    files: tuple[Path, ...]
    planned: str
    own: tuple[tuple[str, str], ...] = ()

    @property
    def digest(self) -> str:
        """The digests as one."""
        return self.planned + "".join(digest for _, digest in self.own)

    def changed(self) -> bool:
        """Return whether any of the code was edited since."""
        try:
            own = tuple((file, own_digest(Path(file))) for file, _ in self.own)
            return (digest_of(self.files), own) != (self.planned, self.own)
        except FileNotFoundError:
            return True


@cache
def sources_of(
    targets: tuple[str, ...], without: tuple[str, ...] = (), own: tuple[tuple[str, str], ...] = ()
) -> Sources:
    """Return all that `targets` ("module" or "module:name") import from signsub, bar the modules `without`."""
    pending = [module for target in targets for module in _defining(*target.split(":"))]
    found: set[str] = set()
    while pending:
        module = pending.pop()
        if module not in found and not any(_within(module, package) for package in _PLUMBING + without):
            found.add(module)
            pending += [origin for _, source, name in _imports(module) for origin in _defining(source, name)]
    files = tuple(file for module in sorted(found) if (file := _file(module)))
    return Sources(files, digest_of(files), own)


def _within(module: str, package: str) -> bool:
    return f"{module}.".startswith(f"{package}.")


@cache
def _file(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


def _defining(module: str, name: str | None = None) -> list[str]:
    """Return the module that defines `name`, looking through a package's re-exports."""
    file = _file(module)
    if not _within(module, "signsub") or file is None:
        return []
    if name is not None and file.name == "__init__.py":
        for alias, source, original in _imports(module):
            if alias == name and source != module:
                return _defining(source, original)
        if _file(f"{module}.{name}"):
            return [f"{module}.{name}"]
    return [module]


@cache
def _imports(module: str) -> list[tuple[str, str, str | None]]:
    """Return (local name, module, name there) for each import that can run."""
    file = _file(module)
    assert file is not None
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    found: list[tuple[str, str, str | None]] = []
    for node in _statements(ast.parse(file.read_bytes(), file)):
        if isinstance(node, ast.Import):
            found += [(alias.asname or alias.name, alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found += [(alias.asname or alias.name, source, alias.name) for alias in node.names]
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        only_for_types = isinstance(child, ast.If) and ast.unparse(child.test).endswith("TYPE_CHECKING")
        if not (only_for_types or isinstance(child, ast.expr)):
            yield child
            yield from _statements(child)

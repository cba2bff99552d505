"""The source files that a job runs, so that an edit of one of them makes the job's result out of date."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from signsub.source_files import digest_of, own_digest, package_files

# These move or name values but compute none, so an edit of them makes nothing out of date.
_PLUMBING = tuple(
    f"signsub.{name}"
    for name in (
        *("errors", "files", "source_files", "kernel_cache"),
        *("options", "kinds", "config", "cache", "stages.order"),
    )
)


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
            return digest_of(self.files) != self.planned or own != self.own
        except FileNotFoundError:
            return True


@cache
def sources_of(targets: tuple[str, ...], own: tuple[tuple[str, str], ...] = ()) -> Sources:
    """Return the code behind `targets`, each "module" or "module:name". `own` holds a user's files and digests."""
    modules = [target.partition(":")[0] for target in targets]
    files = tuple(package_files(modules, without=_PLUMBING))
    return Sources(files, digest_of(files), own)

"""The two sorts of job: those that fill the cache, and those that write under results/NAME."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from signsub.cache.names import CACHE, TableRow
from signsub.cache.sources import Sources
from signsub.cache.stamps import stamp_of
from signsub.kinds.base import Spec
from signsub.stages.order import Step
from signsub.stages.seeds import digest


@dataclass(eq=False, kw_only=True)
class Job:
    """One run of a rule. `after` holds the jobs behind each named input; `seconds` and `memory_mb` are guesses."""

    stage: str
    rule: str
    name: str
    title: str
    outputs: list[str]
    sources: Sources
    after: dict[str, list[Any]] = field(default_factory=dict)
    seconds: float = 0.5
    memory_mb: float = 1000.0

    @property
    def needs(self) -> list[Any]:
        """The jobs whose outputs this one reads."""
        return [job for jobs in self.after.values() for job in jobs]

    @property
    def log(self) -> str:
        """The job's log."""
        return f"{CACHE}/logs/{self.stage}/{self.name}.log"

    def inputs(self, role: str) -> list[str]:
        """Return the files of one named input."""
        return list(dict.fromkeys(path for job in self.after.get(role, ()) for path in job.outputs))

    def ancestors(self) -> Iterator[Any]:
        """Yield all jobs that this one rests on, some more than once."""
        for job in self.needs:
            yield job
            yield from job.ancestors()

    def is_done(self) -> bool:
        """Return whether its outputs are there, and current."""
        return all(Path(path).exists() for path in self.outputs)


@dataclass(eq=False, kw_only=True)
class CachedJob(Job):
    """A step, or some of its streams. Its one output is shared by every study and config that asks for the same.

    An analysis also has the folder of its `exact` values, and the `scan` of models that differ only in μ.
    """

    step: Step
    code: str
    streams: range = range(0)
    blocks: int = 0
    exact: Path = Path()
    scan: dict[Any, Spec] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        """The output."""
        return Path(self.outputs[0])

    def files_behind(self) -> dict[str, list[str]]:
        """Return the files that an analysis rests on: its own by stage, and the rest as `earlier`."""
        files = {"measurement": self.inputs("measurement")}
        for role in self.needs[0].after:
            files[role] = list(dict.fromkeys(path for job in self.needs for path in job.inputs(role)))
        named = {path for paths in files.values() for path in paths}
        return files | {"earlier": sorted({job.outputs[0] for job in self.ancestors()} - named)}


@dataclass(eq=False, kw_only=True)
class ResultJob(Job):
    """A call of `function(folder, **arguments)`, with `rows` too if it has any, that writes `files` in the folder."""

    folder: Path
    files: list[str]
    function: str
    arguments: dict[str, Any]
    rows: Sequence[TableRow]

    @cached_property
    def made_from(self) -> str:
        """A hash of all that goes into the files, but for its tables, whose checksums stand in the stamp."""
        rows = [(row.study, row.point.method, row.point.axes, str(row.analysis)) for row in self.rows]
        return digest(self.sources.digest, self.arguments, self.files, rows)

    @property
    def tables(self) -> list["ResultJob"]:
        """The jobs of the tables that this one reads."""
        return [job for job in self.needs if isinstance(job, ResultJob)]

    def is_done(self) -> bool:
        """Return whether the files are those that this very job wrote, from tables that are current."""
        return stamp_of(self.folder, self.files[0]) == self.made_from and all(job.is_done() for job in self.tables)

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
from signsub.scheduling.resources import LIBRARIES_MB
from signsub.stages.order import Step
from signsub.stages.seeds import digest


@dataclass(eq=False, kw_only=True)
class Job:
    """One run of a Snakemake rule.

    `name` is unique and goes into paths; `title` is for people. `sources` is the code that the job runs. A *role* is
    the name of one of the rule's inputs, such as "contour", and `after` gives for each the jobs that make that input.
    `seconds`, `memory_mb` and `disk_mb` are estimates.
    """

    stage: str
    rule: str
    name: str
    title: str
    outputs: list[str]
    sources: Sources
    after: dict[str, list[Any]] = field(default_factory=dict)
    seconds: float = 0.8
    memory_mb: float = LIBRARIES_MB
    disk_mb: float = 0.08

    @property
    def needs(self) -> list[Any]:
        """The jobs whose outputs this one reads."""
        return [job for jobs in self.after.values() for job in jobs]

    @property
    def log(self) -> str:
        """The path of the job's log."""
        return f"{CACHE}/logs/{self.stage}/{self.name}.log"

    def inputs(self, role: str) -> list[str]:
        """Return the files of the input that has this role."""
        return list(dict.fromkeys(path for job in self.after.get(role, ()) for path in job.outputs))

    def ancestors(self) -> Iterator[Any]:
        """Yield the jobs that this one needs, those that they need, and so on; some more than once."""
        for job in self.needs:
            yield job
            yield from job.ancestors()

    def is_done(self) -> bool:
        """Return whether its outputs are there, and current."""
        return all(Path(path).exists() for path in self.outputs)


@dataclass(eq=False, kw_only=True)
class CachedJob(Job):
    """A job that computes one step (see `stages.order`) into one file, shared by all configs that ask for the same.

    `code` is a hash of the sources of this step and of all before it. A step that samples or measures may be split
    into several jobs: each makes `blocks` blocks of each of its `streams`. An analysis also has `exact`, the folder
    of its model's exact values, and `scan`, the config's models that differ from its own only in μ. The first
    analysis of a scan `solves` it.
    """

    step: Step
    code: str
    streams: range = range(0)
    blocks: int = 0
    exact: Path = Path()
    scan: dict[Any, Spec] = field(default_factory=dict)
    solves: bool = False

    @property
    def path(self) -> Path:
        """The output."""
        return Path(self.outputs[0])

    @property
    def work_name(self) -> str:
        """The name of its checkpoints, which all jobs of one step share."""
        return f"{self.stage}-{self.step.key}"

    def files_behind(self) -> dict[str, list[str]]:
        """Return the files from which this analysis is made.

        They are its `measurement`, the measurement's inputs by role, and under `earlier` all that went into those.
        """
        measurements = self.after["measurement"]
        files = {"measurement": self.inputs("measurement")}
        for role in measurements[0].after:
            paths = [path for job in measurements for path in job.inputs(role)]
            files[role] = list(dict.fromkeys(paths))
        listed = {path for paths in files.values() for path in paths}
        every = {job.outputs[0] for job in self.ancestors()}
        files["earlier"] = sorted(every - listed)
        return files


@dataclass(eq=False, kw_only=True)
class ResultJob(Job):
    """A job that writes a table, a figure or a summary: the `files` in `folder`, which is results/NAME.

    It calls `function(folder, **arguments)`, and passes `rows` too if there are any.
    """

    folder: Path
    files: list[str]
    function: str
    arguments: dict[str, Any]
    rows: Sequence[TableRow]

    @cached_property
    def made_from(self) -> str:
        """A hash of the job's code, arguments and rows. The tables that it reads have their checksums in its stamp."""
        rows = [(row.study, row.point.method, row.point.axes, str(row.analysis)) for row in self.rows]
        return digest(self.sources.digest, self.arguments, self.files, rows)

    @property
    def tables(self) -> list["ResultJob"]:
        """The jobs of the tables that this one reads."""
        return [job for job in self.needs if isinstance(job, ResultJob)]

    def is_done(self) -> bool:
        """Return whether its stamp shows that this job wrote the files, and the tables that it reads are current."""
        if stamp_of(self.folder, self.files[0]) != self.made_from:
            return False
        return all(table.is_done() for table in self.tables)

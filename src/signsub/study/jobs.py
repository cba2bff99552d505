"""Jobs, and the names and seeds of what they make."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from signsub.study import store
from signsub.study.grid import Point
from signsub.study.sources import Sources

RESULTS = "results"
CACHE = f"{RESULTS}/cache"
_LONGEST_LABEL = 120


def digest(*values: Any) -> str:
    """Return a hash of JSON-able values that does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def seed_of(*values: Any) -> int:
    """Return a 63-bit seed that depends on `values` alone."""
    return int(digest(*values)[:16], 16) >> 1


def label_of(*words: str) -> str:
    """Join words into one part of a path, safe in any shell; the hash beside it keeps it unique."""
    return re.sub(r"[^A-Za-z0-9.~_-]", "-", "_".join(words)).lstrip(".~-")[:_LONGEST_LABEL]


@dataclass(frozen=True)
class Recipe:
    """All that determines a cached result: `parameters` fix its seed, and with the code they fix its name."""

    stage: str
    label: str
    parameters: dict[str, Any]
    sources: Sources
    built_on: tuple["Recipe", ...] = ()

    @cached_property
    def key(self) -> str:
        """The hash of the parameters."""
        return digest(self.stage, self.parameters)[:12]

    @cached_property
    def code(self) -> str:
        """The hash of this stage's sources and of those of every stage before it."""
        return digest(self.sources.digest, [recipe.code for recipe in self.built_on])[:8]

    @cached_property
    def name(self) -> str:
        """The readable parameters, then both hashes."""
        return f"{self.label}-{self.key}-{self.code}"

    @property
    def seed(self) -> int:
        """The seed of the stage's random numbers."""
        return seed_of(self.stage, self.parameters)


@dataclass(eq=False, kw_only=True)
class Job:
    """One run of a rule. `stage` and `name` identify it; `seconds` and `memory_mb` are rough guesses."""

    stage: str
    name: str
    sources: Sources
    seconds: float = 1.0
    memory_mb: float = 1000.0

    @property
    def needs(self) -> list["Job"]:
        """The jobs whose outputs this one reads."""
        raise NotImplementedError

    @property
    def outputs(self) -> list[str]:
        """The files that this job makes."""
        raise NotImplementedError

    @property
    def inputs(self) -> list[str]:
        """The files that this job reads."""
        return list(dict.fromkeys(path for job in self.needs for path in job.outputs))

    @property
    def log(self) -> str:
        """The job's log, by which a rule also says which job to run."""
        return f"{CACHE}/logs/{self.stage}/{self.name}.log"


@dataclass(eq=False, kw_only=True)
class CachedJob(Job):
    """A job whose one output is shared by every study and config that asks for the same recipe.

    `point` is one of the points that need it. Ensembles and measurements hold `blocks` blocks of each of `streams`.
    """

    recipe: Recipe
    point: Point
    after: dict[str, "CachedJob"] = field(default_factory=dict)
    streams: range = range(0)
    blocks: int = 0

    @property
    def needs(self) -> list[Job]:
        """The jobs whose outputs this one reads."""
        return list(self.after.values())

    @property
    def outputs(self) -> list[str]:
        """The one file that this job makes."""
        return [f"{CACHE}/{self.stage}/{self.name}.h5"]

    @property
    def path(self) -> Path:
        """The output, as a path."""
        return Path(self.outputs[0])

    def header(self, **notes: Any) -> store.Header:
        """Return the header of a file that this job writes."""
        return store.Header(self.recipe.parameters, self.recipe.seed, notes)

    def divergence(self) -> str | None:
        """Return the cause, if a training that this job rests on diverged."""
        causes = (store.read_header(job.path).notes.get("diverged") for job in self.after.values())
        return next(filter(None, causes), None)


@dataclass(eq=False, kw_only=True)
class AnalysisJob(CachedJob):
    """The job that reduces a point's measurements to a row. `relatives` are the models that differ only in μ."""

    exact: Recipe
    relatives: Mapping[Any, dict[str, Any]]


@dataclass(frozen=True)
class Row:
    """A line of a table, and the job that computes it."""

    study: str
    point: Point
    analysis: AnalysisJob


@dataclass(eq=False, kw_only=True)
class ResultJob(Job):
    """A job that writes `files` under results/NAME.

    Those names are fixed, so a receipt in the cache, named by a hash of all that went into them, says that they are
    current. Files without one, such as published tables in a fresh clone, are made again.
    """

    title: str
    folder: str
    files: list[str]
    rows: Sequence[Row] = ()
    after: Sequence["ResultJob"] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def needs(self) -> list[Job]:
        """The jobs whose outputs this one reads."""
        return [*(row.analysis for row in self.rows), *self.after]

    @property
    def paths(self) -> list[str]:
        """The results, relative to the working folder."""
        return [f"{self.folder}/{file}" for file in self.files]

    @cached_property
    def receipt(self) -> str:
        """The empty file that is written last."""
        labels = [(row.study, row.point.method, row.point.axes, row.analysis.name) for row in self.rows]
        state = digest(self.sources.digest, self.settings, self.files, self.inputs, labels)
        return f"{CACHE}/receipts/{self.stage}/{self.name}/{state[:16]}"

    @property
    def outputs(self) -> list[str]:
        """The results and their receipt; a job without files runs whenever it is asked for."""
        return [*self.paths, self.receipt] if self.files else []

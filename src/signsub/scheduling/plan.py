"""From a config to its jobs. Planning imports no torch, so it is quick anywhere."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from signsub.blocks import blocks_needed
from signsub.cache import names
from signsub.cache.names import CACHE, RESULTS, TableRow, label_of
from signsub.cache.sources import sources_of
from signsub.config.grid import Point, expand
from signsub.config.schema import Config
from signsub.kinds.base import Spec
from signsub.kinds.contours import of_contour
from signsub.kinds.measures import BINS, array_tables
from signsub.kinds.subtractions import NONE, of_subtraction
from signsub.publish.settings import figure_entry, has_efficiency
from signsub.scheduling.jobs import CachedJob, Job, ResultJob
from signsub.scheduling.resources import Estimate
from signsub.stages.order import IN_BLOCKS, Step, last_step
from signsub.stages.seeds import digest


class _Part(NamedTuple):
    """The share of a step that one job does."""

    streams: range
    blocks: int  # of each stream


def longest_chains(seconds: Mapping[Job, float]) -> dict[Job, float]:
    """Return for each job the length of the longest chain that starts with it. Each must follow those that it needs."""
    chains = dict(seconds)
    for job in reversed(chains):
        for needed in job.needs:
            if needed in chains:
                chains[needed] = max(chains[needed], seconds[needed] + chains[job])
    return chains


class Plan:
    """Every job of a config by its first output, each listed after those that it needs."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = Path(RESULTS, config.name)
        self.jobs: dict[str, Any] = {}
        self.rows: dict[str, list[TableRow]] = {}
        self._rules: set[str] = set()
        self._scans: dict[Path, dict[Any, Spec]] = defaultdict(dict)  # the models behind each folder of exact values
        for study, points in expand(config).items():
            self.rows[study] = [self._row(study, point) for point in points]
        self._figure_entries = {name: figure_entry(study.resolved()) for name, study in config.studies.items()}
        tables = [self._study(study) for study in self.rows]
        self._summaries(tables)

    def of_stage(self, stage: str) -> list[Any]:
        """Return the jobs of one stage."""
        return [job for job in self.jobs.values() if job.stage == stage]

    @property
    def results(self) -> list[ResultJob]:
        """The jobs that write under results/NAME."""
        return [job for job in self.jobs.values() if isinstance(job, ResultJob)]

    def pending(self, targets: Iterable[str] = ()) -> set[Job]:
        """Return the jobs that have yet to run in the current folder, for the results and for any other targets."""
        paths = map(os.path.normpath, targets)
        return self.needed_for([*self.results, *(self.jobs[path] for path in paths if path in self.jobs)])

    def needed_for(self, targets: Iterable[Job], forced: Collection[Job] = ()) -> set[Job]:
        """Return the jobs that have to run in the current folder for these. The `forced` ones never count as done."""
        wanted = set(targets)
        pending = set()
        for job in reversed(self.jobs.values()):
            if job in wanted and (job in forced or not job.is_done()):
                pending.add(job)
                wanted.update(job.needs)
        return pending

    def downstream(self, jobs: Iterable[Job]) -> set[Job]:
        """Return these jobs, and all that follow from them."""
        found = set(jobs)
        for job in self.jobs.values():
            if not found.isdisjoint(job.needs):
                found.add(job)
        return found

    @cached_property
    def seconds_to_finish(self) -> dict[Job, float]:
        """For each job, the guessed length of the longest chain of jobs that starts with it."""
        return longest_chains({job: job.seconds for job in self.jobs.values()})

    def _row(self, study: str, point: Point) -> TableRow:
        [analysis] = self._cached(last_step(point))
        return TableRow(study, point, analysis.path)

    def _cached(self, step: Step) -> list[CachedJob]:
        """Plan a step and all before it, in one job each or in one for each stream."""
        after = {role: self._cached(earlier) for role, earlier in step.after.items()}
        sources = names.step_sources(step)
        title = names.step_label(step)
        code = digest(sources.digest, [jobs[0].code for jobs in after.values()])[:8]
        planned = []
        for index, part in enumerate(self._parts(step)):
            name = f"{title}-{step.key}-{code}"
            if part.streams:
                name += f"/{names.part_label(part.streams, part.blocks)}"
            output = f"{CACHE}/{step.stage}/{name}.h5"
            if output not in self.jobs:
                inputs = dict(after)
                if "ensemble" in after:  # a measurement reads only its own streams
                    inputs["ensemble"] = [after["ensemble"][index]]
                exact = self._exact(step.point) if step.stage == "analysis" else {}
                cost = Estimate(step).cost(len(part.streams), part.blocks, exact.get("solves", False))
                self.jobs[output] = CachedJob(
                    stage=step.stage,
                    rule=step.stage,
                    name=name,
                    title=title,
                    outputs=[output],
                    sources=sources,
                    after=inputs,
                    step=step,
                    code=code,
                    streams=part.streams,
                    blocks=part.blocks,
                    seconds=cost.seconds,
                    memory_mb=cost.memory_mb,
                    disk_mb=cost.disk_mb,
                    **exact,
                )
            planned.append(self.jobs[output])
        return planned

    def _parts(self, step: Step) -> list[_Part]:
        """Split a step into jobs: one for all its streams, or one for each if it has many samples."""
        point = step.point
        if step.stage not in IN_BLOCKS:
            return [_Part(range(0), 0)]
        samples = point.samples
        streams = point.streams
        if step.stage == "pool" and point.subtraction:
            samples = point.subtraction["pool"]
            streams = 1
        blocks = blocks_needed(samples, streams)
        if samples <= self.config.samples_per_job:
            return [_Part(range(streams), blocks)]
        return [_Part(range(stream, stream + 1), blocks) for stream in range(streams)]

    def _exact(self, point: Point) -> dict[str, Any]:
        folder = names.exact_folder(point)
        is_first = folder not in self._scans
        self._scans[folder][point.model.get("mu")] = point.model
        return {"exact": folder, "scan": self._scans[folder], "solves": is_first}

    def _study(self, study: str) -> ResultJob:
        """Plan a study's tables and figures, and return the job of its tables."""
        endings = array_tables(self.config.studies[study].measure, self.config.studies[study].observables)
        files = [f"tables/{study}.csv", *(f"tables/{study}.{ending}.csv" for ending in endings)]
        table = self._result("table", study, files, "publish.tables:write_study", rows=self.rows[study])

        files = [f"figures/{study}.png", f"figures/{study}.pdf"]
        arguments: dict[str, Any] = {"study": study, "figure": self._figure_entries[study]}
        self._result("figure", study, files, "plots.study:draw_study", {"table": [table]}, **arguments)
        for name in (ending for ending in endings if ending != BINS):
            title = f"{study}.{name}"
            files = [f"figures/{title}.png", f"figures/{title}.pdf"]
            self._result("figure", title, files, "plots.arrays:draw_array", {"table": [table]}, name=name, **arguments)

        if trainings := self._trainings_with_curves(study):
            jobs = [self.jobs[file] for files_of_part in trainings.values() for file in files_of_part]
            after = {"table": [table], "trainings": jobs}
            arguments = arguments | {"trainings": dict(sorted(trainings.items()))}
            self._result("curves", study, [f"curves/{study}.png"], "plots.training:draw_trainings", after, **arguments)
        return table

    def _trainings_with_curves(self, study: str) -> dict[str, dict[str, int]]:
        """Return the files of the `contour` and `subtraction` trainings that take steps, each with its first row."""
        trainings: dict[str, dict[str, int]] = defaultdict(dict)
        for index, row in enumerate(self.rows[study]):
            point = row.point
            measurement = self.jobs[str(row.analysis)].after["measurement"][0]
            if of_contour(point.contour).training_steps(point.contour):
                trainings["contour"].setdefault(measurement.inputs("contour")[0], index)
            if of_subtraction(point.subtraction).training_steps(point.subtraction or NONE):
                trainings["subtraction"].setdefault(measurement.inputs("training")[0], index)
        return trainings

    def _summaries(self, tables: list[ResultJob]) -> None:
        studies = list(self.rows)
        rows = [row for study in studies for row in self.rows[study]]
        costs = self._result("table", "costs", ["tables/costs.csv"], "publish.tables:write_costs", rows=rows)

        subtractions = defaultdict(set)
        for row in rows:
            subtractions[row.study].add((row.point.subtraction or NONE)["kind"])
        if has_efficiency(subtractions):
            files = ["figures/efficiency.png", "figures/efficiency.pdf", "tables/efficiency.csv"]
            function = "plots.efficiency:draw_efficiency"
            after = {"table": [*tables, costs]}
            self._result("figure", "efficiency", files, function, after, studies=studies, figures=self._figure_entries)

        after = {"tables": tables}
        files = ["tables/claims.csv", "claims.md"]
        self._result("summary", "claims", files, "publish.claims:write_claims", after, studies=studies)
        files = [f"latex/{name}.tex" for name in ("macros", *studies)]
        self._result("summary", "latex", files, "publish.latex:write_latex", after, studies=studies)
        self._result("summary", "provenance", ["provenance.json"], "publish.records:write_provenance", rows=rows)
        self._result("summary", "config", ["config.yaml"], "publish.records:write_config", text=self.config.as_yaml())

    def _result(
        self, stage: str, title: str, files: list[str], function: str, after: Any = None, rows: Any = (), **given: Any
    ) -> ResultJob:
        """Plan a call of `function` with the `given` arguments. It reads the jobs `after`, or its rows' analyses."""
        rule = re.sub(r"\W", "_", f"{stage}_{label_of(title)}")
        unique = digest(self.config.name, title)[:8]
        job = ResultJob(
            stage=stage,
            rule=f"{rule}_{unique}" if rule in self._rules else rule,
            name=f"{label_of(self.config.name)}/{label_of(title)}-{unique}",
            title=title,
            outputs=[f"{self.folder}/{file}" for file in files],
            sources=sources_of((f"signsub.{function}",)),
            after=after or {"analyses": [self.jobs[str(row.analysis)] for row in rows]},
            folder=self.folder,
            files=files,
            function=f"signsub.{function}",
            arguments=given,
            rows=rows,
        )
        self.jobs[job.outputs[0]] = job
        self._rules.add(rule)
        return job

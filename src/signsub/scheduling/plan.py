"""From a config to its jobs. Planning imports no torch, so it is quick anywhere."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from signsub.blocks import blocks_needed
from signsub.cache import names
from signsub.cache.names import CACHE, RESULTS, TableRow, label_of
from signsub.cache.sources import sources_of
from signsub.config.grid import expand
from signsub.config.schema import Config
from signsub.kinds import Spec
from signsub.scheduling import resources
from signsub.scheduling.jobs import CachedJob, Job, ResultJob
from signsub.stages.order import IN_BLOCKS, Step, last_step
from signsub.stages.seeds import digest


class Plan:
    """Every job of a config by its first output, each listed after those that it needs."""

    def __init__(self, config: Config) -> None:
        self.config, self.folder = config, Path(RESULTS, config.name)
        self.jobs: dict[str, Any] = {}
        self._rules: set[str] = set()
        self._scans: dict[Path, dict[Any, Spec]] = defaultdict(dict)
        self.rows = {
            study: [TableRow(study, point, self._cached(last_step(point))[0].path) for point in points]
            for study, points in expand(config).items()
        }
        self._summaries([self._study(study) for study in self.rows])

    def of_stage(self, stage: str) -> list[Any]:
        """Return the jobs of one stage."""
        return [job for job in self.jobs.values() if job.stage == stage]

    @property
    def results(self) -> list[ResultJob]:
        """The jobs that write under results/NAME."""
        return [job for job in self.jobs.values() if isinstance(job, ResultJob)]

    def pending(self, targets: Iterable[str] = ()) -> set[Job]:
        """Return the jobs that have yet to run in the current folder, for the results and for any other targets."""
        wanted: set[Job] = {*self.results, *filter(None, map(self.jobs.get, map(os.path.normpath, targets)))}
        pending = set()
        for job in reversed(self.jobs.values()):
            if job in wanted and not job.is_done():
                pending.add(job)
                wanted.update(job.needs)
        return pending

    @cached_property
    def seconds_to_finish(self) -> dict[Job, float]:
        """For each job, the guessed length of the longest chain of jobs that starts with it."""
        chain = {job: job.seconds for job in self.jobs.values()}
        for job in reversed(self.jobs.values()):
            for needed in job.needs:
                chain[needed] = max(chain[needed], needed.seconds + chain[job])
        return chain

    def _cached(self, step: Step) -> list[CachedJob]:
        """Plan a step and all before it, in one job each or in one for each stream."""
        after = {role: self._cached(earlier) for role, earlier in step.after.items()}
        sources, title = names.step_sources(step), names.step_label(step)
        code = digest(sources.digest, [jobs[0].code for jobs in after.values()])[:8]
        planned: list[CachedJob] = []
        for streams, blocks, samples in self._parts(step):
            name = f"{title}-{step.key}-{code}" + (f"/{names.part_label(streams, blocks)}" if streams else "")
            if (output := f"{CACHE}/{step.stage}/{name}.h5") not in self.jobs:
                own = {"ensemble": [after["ensemble"][len(planned)]]} if "ensemble" in after else {}
                self.jobs[output] = CachedJob(
                    stage=step.stage,
                    rule=step.stage,
                    name=name,
                    title=title,
                    outputs=[output],
                    sources=sources,
                    after=after | own,
                    step=step,
                    code=code,
                    streams=streams,
                    blocks=blocks,
                    seconds=resources.START_UP_SECONDS + resources.seconds(step, samples),
                    memory_mb=resources.memory_mb(step),
                    **(self._exact(step.point.model) if step.stage == "analysis" else {}),
                )
            planned.append(self.jobs[output])
        return planned

    def _parts(self, step: Step) -> list[tuple[range, int, int]]:
        """Return the streams, the blocks of each, and the samples of each of a step's jobs."""
        point = step.point
        if step.stage not in IN_BLOCKS:
            return [(range(0), 0, point.samples)]
        pool = point.subtraction["pool"] if point.subtraction and step.stage == "pool" else None
        samples, count = (pool, 1) if pool else (point.samples, point.streams)
        width, blocks = 1 if samples > self.config.samples_per_job else count, blocks_needed(samples, count)
        return [(range(first, first + width), blocks, samples * width // count) for first in range(0, count, width)]

    def _exact(self, model: Spec) -> dict[str, Any]:
        folder = names.exact_folder(model)
        self._scans[folder][model.get("mu")] = model
        return {"exact": folder, "scan": self._scans[folder]}

    def _study(self, study: str) -> ResultJob:
        """Plan a study's table and figures, and return the table."""
        settings, rows = self.config.studies[study], self.rows[study]
        files = [f"tables/{study}.csv", *([f"tables/{study}.bins.csv"] if "histogram" in settings.measure else [])]
        table = self._result("table", study, files, "publish.tables:write_study", rows=rows)
        files, after = [f"figures/{study}.png", f"figures/{study}.pdf"], {"table": [table]}
        self._result("figure", study, files, "plots.study:draw_study", after, study=study, figure=settings.figure or {})
        trainings: dict[str, dict[str, int]] = defaultdict(dict)
        for index, row in enumerate(rows):
            for role, part in (("contour", "contour"), ("training", "subtraction")):
                for job in self.jobs[str(row.analysis)].needs[0].after.get(role, ()):
                    if {"steps", "care"} & (job.step.subtraction or row.point.contour).keys():  # else it is one step
                        trainings[part].setdefault(job.outputs[0], index)
        if trainings:
            after = after | {"trainings": [self.jobs[file] for files in trainings.values() for file in files]}
            arguments = {"study": study, "trainings": dict(sorted(trainings.items()))}
            self._result("curves", study, [f"curves/{study}.png"], "plots.training:draw_trainings", after, **arguments)
        return table

    def _summaries(self, tables: list[ResultJob]) -> None:
        studies, rows = list(self.rows), [row for rows in self.rows.values() for row in rows]
        costs = self._result("table", "costs", ["tables/costs.csv"], "publish.tables:write_costs", rows=rows)
        if "volume" in studies or any(map(_weighs_gated, self.rows.values())):
            files = ["figures/efficiency.png", "figures/efficiency.pdf", "tables/efficiency.csv"]
            after = {"table": [*tables, costs]}
            self._result("figure", "efficiency", files, "plots.efficiency:draw_efficiency", after, studies=studies)
        files, after = ["tables/claims.csv", "claims.md"], {"tables": tables}
        self._result("summary", "claims", files, "publish.claims:write_claims", after, studies=studies)
        files = [f"latex/{name}.tex" for name in ("macros", *studies)]
        self._result("summary", "latex", files, "publish.latex:write_latex", after, studies=studies)
        self._result("summary", "provenance", ["provenance.json"], "publish.records:write_provenance", rows=rows)
        self._result("summary", "config", ["config.yaml"], "publish.records:write_config", text=self.config.as_yaml())

    def _result(
        self, stage: str, title: str, files: list[str], function: str, after: Any = None, rows: Any = (), **given: Any
    ) -> ResultJob:
        rule, unique = re.sub(r"\W", "_", f"{stage}_{label_of(title)}"), digest(self.config.name, title)[:8]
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


def _weighs_gated(rows: list[TableRow]) -> bool:
    """Return whether a study has `gated` beside a method without a subtraction."""
    return {"gated", None} <= {row.point.subtraction and row.point.subtraction["kind"] for row in rows}

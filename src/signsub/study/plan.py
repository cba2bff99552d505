"""From a config to its jobs. Planning reads no result and imports no torch, so it is quick anywhere."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from signsub.blocks import blocks_needed
from signsub.study import estimates, recipes
from signsub.study.config import Config
from signsub.study.grid import Point, expand
from signsub.study.jobs import RESULTS, AnalysisJob, CachedJob, Job, Recipe, ResultJob, Row, digest, label_of
from signsub.study.sources import sources_of

AnyJob = TypeVar("AnyJob", bound=Job)
_STAGES = ("contour", "pool", "training", "ensemble", "measurement", "analysis", "table", "figure", "summary")


class Plan:
    """Every job of a config, each listed after those that it needs."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = f"{RESULTS}/{config.name}"
        self.jobs: dict[tuple[str, str], Job] = {}
        self._families: dict[str, dict[Any, dict[str, Any]]] = defaultdict(dict)
        studies = {
            study: [Row(study, point, self._analysis(point)) for point in points]
            for study, points in expand(config).items()
        }
        self._results(studies)
        self.replot = self._result("replot", "all", [], "signsub.plots:redraw")

    def of_stage(self, stage: str) -> list[Job]:
        """Return the jobs of one stage."""
        return [job for job in self.jobs.values() if job.stage == stage]

    @property
    def targets(self) -> list[str]:
        """All that a full run must leave behind."""
        return [path for job in self.jobs.values() if isinstance(job, ResultJob) for path in job.outputs]

    @cached_property
    def seconds_to_finish(self) -> dict[Job, float]:
        """For each job, the guessed length of the longest chain of jobs that starts with it."""
        chain = {job: job.seconds for job in self.jobs.values()}
        for job in reversed(self.jobs.values()):
            for needed in job.needs:
                chain[needed] = max(chain[needed], needed.seconds + chain[job])
        return chain

    def _add(self, job: AnyJob) -> AnyJob:
        return self.jobs.setdefault((job.stage, job.name), job)  # type: ignore[return-value]

    def _cached(self, recipe: Recipe, point: Point, after: dict[str, CachedJob | None], **fields: Any) -> CachedJob:
        name = recipe.name
        if streams := fields.get("streams"):
            name += f"/streams~{streams[0]}-{streams[-1]}_blocks~{fields['blocks']}"
        fields.setdefault("memory_mb", estimates.memory_mb(point))
        needed = {role: job for role, job in after.items() if job}
        job = CachedJob(
            stage=recipe.stage, name=name, sources=recipe.sources, recipe=recipe, point=point, after=needed, **fields
        )
        return self._add(job)

    def _contour(self, point: Point) -> CachedJob | None:
        if not recipes.trains_contour(point):
            return None
        return self._cached(recipes.contour(point), point, {}, seconds=estimates.training_seconds(point, False))

    def _pool(self, point: Point, contour: CachedJob | None) -> CachedJob | None:
        if not (point.subtraction and recipes.needs_pool(point)):
            return None
        samples = point.subtraction["pool"]
        size = {"streams": range(1), "blocks": blocks_needed(samples, 1)}
        seconds = estimates.sampling_seconds(point, samples, direct=False)
        return self._cached(recipes.pool(point), point, {"contour": contour}, seconds=seconds, **size)

    def _training(self, point: Point | None) -> CachedJob | None:
        if not (point and point.subtraction and recipes.trains_subtraction(point)):
            return None
        contour = self._contour(point)
        after = {"contour": contour, "pool": self._pool(point, contour), "warm_start": self._training(point.warm_start)}
        seconds = estimates.training_seconds(point, True)
        memory = estimates.training_memory_mb(point)
        return self._cached(recipes.training(point), point, after, seconds=seconds, memory_mb=memory)

    def _measurements(self, point: Point, measured: Recipe) -> dict[str, CachedJob]:
        """Plan the ensemble and its measurement, in one job each or in one for each stream."""
        contour, training = self._contour(point), self._training(point)
        direct = point.sampling == "direct"
        width = 1 if point.samples > self.config.samples_per_job else point.streams
        blocks = blocks_needed(point.samples, point.streams)
        samples = point.samples * width // point.streams
        jobs = {}
        for first in range(0, point.streams, width):
            size = {"streams": range(first, first + width), "blocks": blocks}
            after = {"contour": contour, "training": training if direct else None}
            seconds = estimates.sampling_seconds(point, samples, direct)
            ensemble = self._cached(measured.built_on[0], point, after, seconds=seconds, **size)
            after = {"contour": contour, "training": training, "ensemble": ensemble}
            seconds = estimates.measuring_seconds(point, samples)
            jobs[f"from_stream_{first}"] = self._cached(measured, point, after, seconds=seconds, **size)
        return jobs

    def _analysis(self, point: Point) -> AnalysisJob:
        measured, solved = recipes.measurement(point), recipes.exact(point)
        recipe = recipes.analysis(point, measured, solved)
        relatives = self._families[solved.name]
        relatives[point.model.get("mu")] = point.model
        job = AnalysisJob(
            stage=recipe.stage,
            name=recipe.name,
            sources=recipe.sources,
            recipe=recipe,
            point=point,
            after=self._measurements(point, measured),
            exact=solved,
            relatives=relatives,
            seconds=1 + 1e-5 * point.samples,
            memory_mb=estimates.analysis_memory_mb(point),
        )
        return self._add(job)

    def _result(self, stage: str, title: str, files: list[str], *code: str, **fields: Any) -> ResultJob:
        name = f"{label_of(self.config.name)}/{label_of(title)}-{digest(self.config.name, title)[:8]}"
        sources = sources_of(code)
        return self._add(
            ResultJob(stage=stage, name=name, title=title, sources=sources, folder=self.folder, files=files, **fields)
        )

    def _results(self, studies: dict[str, list[Row]]) -> None:
        tables = [self._study(study, rows) for study, rows in studies.items()]
        rows = [row for study in studies.values() for row in study]
        costs = self._result("table", "costs", ["tables/costs.csv"], "signsub.study.stages.tables", rows=rows)
        names = {"studies": list(studies)}
        if "volume" in studies:
            files, code = [*_figure_files("efficiency"), "tables/efficiency.csv"], "signsub.plots:draw_efficiency"
            self._result("figure", "efficiency", files, code, after=[*tables, costs], settings=names)
        files = ["tables/claims.csv", "claims.md"]
        self._result("summary", "claims", files, "signsub.publish:write_claims", after=tables, settings=names)
        files = [f"latex/{name}.tex" for name in ("macros", *studies)]
        self._result("summary", "latex", files, "signsub.publish:write_latex", after=tables, settings=names)
        records = "signsub.study.stages.records"
        self._result("summary", "config", ["config.yaml"], records, settings=self.config.resolved())
        self._result("summary", "provenance", ["provenance.json"], records, rows=rows)

    def _study(self, study: str, rows: list[Row]) -> ResultJob:
        """Plan a study's table and figure, and return the table."""
        settings = self.config.studies[study]
        files = [f"tables/{study}.csv", *([f"tables/{study}.bins.csv"] if "histogram" in settings.measure else [])]
        table = self._result("table", study, files, "signsub.study.stages.tables", rows=rows)
        code = "signsub.plots:draw_study"
        self._result("figure", study, _figure_files(study), code, after=[table], settings=settings.figure or {})
        return table


def describe_jobs(config: Config) -> str:
    """Return a table of the config's jobs by stage, and how many of them the current folder has already done."""
    jobs = Plan(config).jobs.values()
    planned = _by_stage(jobs)
    done = _by_stage(job for job in jobs if all(Path(path).exists() for path in job.outputs))
    lines = [(stage, planned[stage], done[stage]) for stage in _STAGES if planned[stage]]
    total = ("total", *(sum(line[column] for line in lines) for column in (1, 2)))  # type: ignore[misc]
    return "\n".join(f"{a:<12}{b:>7}{c:>7}" for a, b, c in [("stage", "jobs", "done"), *lines, total])


def _by_stage(jobs: Iterable[Job]) -> Counter[str]:
    return Counter(job.stage for job in jobs)


def _figure_files(name: str) -> list[str]:
    return [f"figures/{name}.png", f"figures/{name}.pdf"]

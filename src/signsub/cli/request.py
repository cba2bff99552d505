"""What a command line asks of Snakemake, as Snakemake's own parser reads it, with its profiles."""

import argparse
import io
import os
from collections.abc import Iterable, Sequence
from contextlib import redirect_stderr, redirect_stdout

from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan

# With any of these, Snakemake does something else than to run jobs, or to say which it would run.
_OTHER_TASKS = (
    *("touch", "lint", "list_rules", "list_target_rules", "print_compilation", "generate_unit_tests", "archive"),
    *("dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "unlock", "cleanup_metadata"),
    *("list_changes", "list_input_changes", "list_params_changes", "list_untracked", "cleanup_shadow"),
    *("list_conda_envs", "conda_cleanup_envs", "conda_create_envs_only", "container_cleanup_images"),
    *("containerize", "delete_all_output", "delete_temp_output"),
)


class Request:
    """The options of a command that runs jobs, or is a dry run."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self.is_dry = options.dryrun or options.executor == "dryrun"
        self.is_local = options.executor in (None, "local", "dryrun")

    @property
    def resources(self) -> list[str]:
        """The limits that the user has set, each as NAME=VALUE."""
        return [f"{name}={limit.value}" for name, limit in (self._options.resources or {}).items()]

    def jobs(self, plan: Plan) -> tuple[list[Job], set[Job]]:
        """Return the jobs that it will run in the current folder, and those of the plan that it forces."""
        options = self._options
        targets = options.until or options.targets or ["all"]
        forcing = [*(options.forcerun or ()), *(targets if options.force else ())]
        forced = set(plan.jobs.values()) if options.forceall else plan.downstream(_named(plan, forcing))
        wanted = _named(plan, targets) | (set(plan.results) if "all" in targets else set())
        to_run = plan.needed_for(wanted, forced) - plan.downstream(_named(plan, options.omit_from or ()))
        return [job for job in plan.jobs.values() if job in to_run], forced


def read_request(command: Sequence[str]) -> Request | None:
    """Return what a command asks for. Return None if it runs no jobs, or if Snakemake is going to refuse it."""
    from snakemake.cli import parse_args

    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):  # the real run says it all again
            _, options = parse_args(list(command[command.index("snakemake") + 1 :]))
    except (SystemExit, Exception):
        return None
    only_reports = options.report and not options.report_after_run
    if only_reports or options.executor == "touch" or any(getattr(options, task, None) for task in _OTHER_TASKS):
        return None
    return Request(options)


def _named(plan: Plan, words: Iterable[str]) -> set[Job]:
    """Return the jobs of these rules and files."""
    names = {os.path.relpath(word or ".") for word in words}
    return {job for job in plan.jobs.values() if not names.isdisjoint([job.rule, *job.outputs])}

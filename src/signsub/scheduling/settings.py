"""The settings with which Snakemake runs this workflow.

A default profile cannot hold them. It would be dropped for a user's own, and would override a site's profile. So the
Snakefile sets them, at the one moment at which it can: when Snakemake has read it, and is about to execute it.
"""

import argparse
from typing import Any

from snakemake.settings.types import MaxJobsPerTimespan, RerunTrigger
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry


def adjust(workflow: Any, options: argparse.Namespace) -> None:
    """Have the workflow run with what we depend on, and with what we prefer unless the user's `options` choose."""
    execute = workflow.execute

    def execute_with_our_settings(**arguments: Any) -> Any:
        _set_what_we_depend_on(workflow, options)
        _set_what_we_prefer(workflow, options)
        if options.scheduler is None:  # the default solves an integer program whenever a job ends
            workflow.scheduling_settings.scheduler = "greedy"
            arguments["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
            arguments["scheduler_settings"] = arguments["greedy_scheduler_settings"]
        return execute(**arguments)

    workflow.execute = execute_with_our_settings


def _set_what_we_depend_on(workflow: Any, options: argparse.Namespace) -> None:
    # Snakemake's lock outlives a killed run. A run claims its files with one that does not.
    workflow.execution_settings.lock = False
    # Writes are atomic: what a killed run finished is whole, and worth keeping.
    workflow.execution_settings.ignore_incomplete = True
    # We tell Snakemake by file times what is out of date (see `reruns.py`), so its own records add nothing.
    chosen_triggers = workflow.dag_settings.rerun_triggers if options.rerun_triggers else ()
    workflow.dag_settings.rerun_triggers = {RerunTrigger.MTIME, *chosen_triggers}


def _set_what_we_prefer(workflow: Any, options: argparse.Namespace) -> None:
    if options.keep_going is None:  # one point's failure should not stop the others
        workflow.execution_settings.keep_going = True
    # The default rate, 100 a second, over a longer span: each finished job wakes the scheduler once a span ever after.
    if options.max_jobs_per_timespan is None:
        workflow.scheduling_settings.max_jobs_per_timespan = MaxJobsPerTimespan(6000, "1m")

"""What Snakemake did, read from the events of our logger plugin, since its own wording may change."""

import json
from collections import Counter
from typing import Any

from snakemake_logger_plugin_signsub import MARK

LOGGER = ("--logger", "signsub")
"""The options that make Snakemake write the events."""


def events_in(output: str, kind: str) -> list[dict[str, Any]]:
    """Return the events of one kind."""
    lines = [line.partition(MARK)[2] for line in output.split("\n") if MARK in line]  # splitlines would cut at MARK
    assert lines, f"Snakemake did not use our logger:\n{output}"
    return [event for event in map(json.loads, lines) if event.get("event") == kind]


def planned_jobs(output: str) -> dict[str, int]:
    """Return how many jobs of each rule Snakemake set out to run."""
    announcements = events_in(output, "run_info")
    if not announcements:
        assert not events_in(output, "job_info"), output
        return {}
    counts = announcements[0]["stats"]
    return {rule: count for rule, count in counts.items() if rule not in ("all", "total")}


def finished_jobs(output: str) -> dict[str, int]:
    """Return how many jobs of each rule ran to their end."""
    rules = {event["jobid"]: event["rule_name"] for event in events_in(output, "job_info")}
    return dict(Counter(rules[event["job_id"]] for event in events_in(output, "job_finished")))

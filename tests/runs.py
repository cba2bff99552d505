"""A run without Snakemake: its jobs in this process, in the current folder."""

from signsub.config.loading import parse_config
from signsub.scheduling.plan import Plan
from signsub.scheduling.runner import execute

MODEL = {"kind": "thirring", "lattice": "2x2", "mass": 0.5, "mu": 0.3}
GATED = {"kind": "gated", "width": 4, "head": 4, "gates": 2, "steps": 5, "pool": 1000, "batch": 16}


def plan_of(top=None, **study):
    studies = {"s": {"model": MODEL, "samples": 2000} | study}
    return Plan(parse_config({"name": "run", "studies": studies} | (top or {})))


def make(top=None, **study):
    """Make the tables and records of one study `s` in results/run, and return the plan."""
    plan = plan_of(top, **study)
    pending = plan.pending()
    for job in plan.jobs.values():
        if job in pending and job.stage not in ("figure", "curves") and job.title not in ("claims", "latex"):
            execute(job)
    return plan

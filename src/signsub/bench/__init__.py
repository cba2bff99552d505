"""The benchmark: each hot path timed beside a baseline, or beside the work that it cannot avoid."""

from signsub.bench.report import format_report, run_benchmark

__all__ = ["format_report", "run_benchmark"]

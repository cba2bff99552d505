"""`snakemake --logger signsub`: Snakemake's events as lines of JSON, from which `signsub run` draws its display."""

import json
import logging
import os

from snakemake_interface_logger_plugins.base import LogHandlerBase

MARK = "\x1esignsub "  # jobs write to the same stream
_FIELDS = ("event", "levelno", "jobid", "job_id", "rule_name", "rule_msg", "total", "stats")


class LogHandler(LogHandlerBase):
    """Writes each record to the standard error stream, in place of Snakemake's own text."""

    writes_to_stream, writes_to_file, needs_rulegraph = True, False, False
    has_filter, has_formatter = True, True

    def emit(self, record: logging.LogRecord) -> None:
        """Write one line."""
        event = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        event |= {"message": record.getMessage(), "log": getattr(record, "log", [])}
        with open(os.dup(2), "wb") as stream:
            stream.write(f"{MARK}{json.dumps(event, default=str)}\n".encode())

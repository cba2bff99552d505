"""The typed config: read, converted and checked in full before any job starts, without importing torch."""

from signsub.config.loading import load_config, parse_config
from signsub.config.schema import Config, Study

__all__ = ["Config", "Study", "load_config", "parse_config"]

"""From samples to numbers with errors: `measure` makes series, and `analyse` averages them."""

from signsub.measurement.analysis import Analysis, analyse
from signsub.measurement.per_sample import measure

__all__ = ["Analysis", "analyse", "measure"]

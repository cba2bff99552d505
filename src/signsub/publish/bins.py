"""The histograms of a study, STUDY.bins.csv."""

from collections.abc import Iterator

import pandas as pd

from signsub.kinds.measures import HISTOGRAM
from signsub.publish.columns import parameters
from signsub.publish.files import Folder, read_table, table_path


def read_bins(results_dir: Folder, study: str) -> pd.DataFrame | None:
    """Return the study's bins, or None if it measured no histogram."""
    name = f"{study}.{HISTOGRAM.table}"
    if not table_path(results_dir, name).exists():
        return None
    return read_table(results_dir, name, ("method", *HISTOGRAM.table_columns), may_be_empty=True)


def histograms(table: pd.DataFrame, bins: pd.DataFrame) -> Iterator[tuple[int, pd.Series, pd.DataFrame]]:
    """Yield the number of each row that has a histogram, the row, and its bins from left to right."""
    keys = [column for column in parameters(table) if column in bins]
    for index, (_, row) in enumerate(table.iterrows()):
        own = bins[((bins[keys] == row[keys]) | (bins[keys].isna() & row[keys].isna())).all(axis=1)]
        if not own.empty:
            yield index, row, own.sort_values("left")

"""The parameters and numbers that Lawrence and Yamauchi print in "Deep Learning of Fermion Sign Fluctuations"."""

import pandas as pd

AUTHORS = "Lawrence and Yamauchi"

COUPLINGS = {"model": "thirring", "mass": 0.05, "g2": 1.0}
SMALL_LATTICE = {**COUPLINGS, "nt": 4, "nx": 4}
LARGE_LATTICE = {**COUPLINGS, "nt": 6, "nx": 6}
BARRIER_POINT = {**LARGE_LATTICE, "mu": 0.5}
HYBRID = {"depth": 0, "care": 3}

PLATEAU = 0.09
WORST_TO_BEST = 3.0
MASSES = {"fermion_mass": (0.35, 0.02), "boson_mass": (0.33, 0.01)}


def rows_at(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """Return the rows that have these parameter values; none if the table lacks one of the columns."""
    if any(column not in table for column in wanted):
        return table.iloc[:0]
    if wanted.get("model") == "thirring":  # the paper's has one flavour in 1+1 dimensions
        further = table.reindex(columns=["ny", "flavours"])
        table = table[further["ny"].isna() & ~(further["flavours"] > 1)]
    for column, value in wanted.items():
        table = table[table[column] == value]
    return table

"""Every pair's correlation, laid out to be looked up."""

from typing import Any, NamedTuple

import pandas as pd

from .horizons import HORIZONS
from .study import Study

MOST_CATEGORIES = 16  # on the page: those with the largest parts in the figure
SHOWN = ("day", "month", "year")


class Pair(NamedTuple):
    first: str
    second: str
    cells: list[Any]  # a row of the correlations for each horizon that is shown


def matrix(study: Study) -> pd.DataFrame:
    names = study.ranked[:MOST_CATEGORIES]
    return study.matrix[1].loc[names, names]


def places(row: Any) -> int:
    """Enough decimals to tell the ends of an interval apart."""
    width = row.corr_high - row.corr_low
    return 2 if width >= 0.05 else 3 if width >= 0.005 else 4


def listed(study: Study) -> list[Pair]:
    """In the matrix's order."""
    table = study.shown_correlation
    names = study.ranked[:MOST_CATEGORIES]
    table = table[table["window"].isin([HORIZONS[x] for x in SHOWN])]
    table = table[table["first"].isin(names) & table["second"].isin(names)]
    pairs = []
    for pair, rows in table.groupby(["first", "second"]):
        first, second = sorted(pair, key=names.index)
        pairs.append(Pair(first, second, [*rows.itertuples()]))
    return sorted(pairs, key=lambda x: (names.index(x.first), names.index(x.second)))

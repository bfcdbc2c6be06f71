"""The record cut into windows of one length."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.text import whole_months
from .frequency import DAY, MONTHS, Periods

NEARLY_WHOLE = 0.75  # of a window must be on record for it to count
FEWEST = 5  # windows, for an observed correlation


def totals(events: pd.DataFrame, periods: Periods, window: float, values: Any) -> pd.DataFrame:
    """Sum a value for each event: a row a window, by its first day, and a column a category.

    Windows follow the calendar, unless those counted back from the end cover more. There are none
    if the dates are too coarse to place a loss in one.
    """
    months, days = whole_months(window), pd.date_range(periods.starts[0], periods.end)
    recorded = days[periods.exposure[periods.place(days)] > 0]
    stops = [periods.end + DAY]
    if months and not 12 % months:
        stops.insert(0, (periods.end.to_period("M") + 1 + -periods.end.month % months).start_time)

    def cut(stop: pd.Timestamp) -> tuple[pd.DatetimeIndex, Any]:
        """The edges of the windows, and the days on record in those that count."""
        back = np.arange(int(len(days) / 365 / window) + 2, -1, -1)
        if months:
            edges = pd.DatetimeIndex([stop - pd.DateOffset(months=months * n) for n in back])
        else:
            edges = stop - pd.to_timedelta(back * max(round(365.25 * window), 1), "D")
        covered = np.diff(recorded.searchsorted(edges))
        return edges, covered * (covered >= NEARLY_WHOLE * (edges[1:] - edges[:-1]).days)

    edges, covered = max(map(cut, stops), key=lambda x: x[1].sum())
    if periods.resolution != "day" and (not months or months % MONTHS[periods.resolution]):
        covered[:] = 0
    codes, names = pd.factorize(events["category"], sort=True)
    cells = edges.searchsorted(events["date"], side="right") * len(names) + codes
    sums = np.bincount(cells, values, len(edges) * len(names)).reshape(-1, len(names))
    return pd.DataFrame(sums[1:], edges[:-1].rename("start"), names)[covered > 0]


def observed_correlation(table: pd.DataFrame) -> Any:
    """Each pair's plain correlation, or NaN if the windows are too few or a total never varies."""
    values, pairs = table.to_numpy(float), np.triu_indices(table.shape[1], 1)
    if len(values) < FEWEST or table.shape[1] < 2:
        return np.full(len(pairs[0]), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.corrcoef(values.T)[pairs]

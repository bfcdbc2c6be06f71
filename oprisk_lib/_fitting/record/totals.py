"""The record cut into windows of one length."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.text import whole_months
from ..._base.validate import Array, positive
from ..series import DAY, DAYS_A_YEAR, MONTHS, Periods
from .record import Record

NEARLY_WHOLE = 0.75  # of a window must be on record for it to count
FEWEST = 5  # windows, for an observed correlation


def cut(periods: Periods, window: float) -> tuple[pd.DatetimeIndex, Array]:
    """The edges of the windows, and each one's mean exposure, or 0 if it does not count.

    Windows follow the calendar, unless those counted back from the end cover more. None counts
    if the dates are too coarse to place a loss in one.
    """
    months = whole_months(window)
    days = pd.date_range(periods.starts[0], periods.end)
    exposure = periods.exposure[periods.place(days)]
    stops = [periods.end + DAY]
    fine = periods.resolution == "day" or (months and not months % MONTHS[periods.resolution])
    if months and not 12 % months:
        stops.insert(0, (periods.end.to_period("M") + 1 + -periods.end.month % months).start_time)

    options = []
    for stop in stops:
        back = np.arange(int(len(days) / 365 / window) + 2, -1, -1)
        edges = stop - pd.to_timedelta(back * max(round(DAYS_A_YEAR * window), 1), "D")
        if months:
            edges = pd.DatetimeIndex([stop - pd.DateOffset(months=months * n) for n in back])
        at = days.searchsorted(edges)
        covered, total = (np.diff(np.r_[0, x.cumsum()][at]) for x in (exposure > 0, exposure))
        counts = bool(fine) & (covered >= NEARLY_WHOLE * (edges[1:] - edges[:-1]).days)
        options.append((covered @ counts, edges, counts * total / np.maximum(covered, 1)))
    return max(options, key=lambda x: x[0])[1:]


def totals(record: Record, window: float, of: str) -> pd.DataFrame:
    """A row a window, by its first day, and a column a category."""
    if not isinstance(of, str) or of not in ("amounts", "counts"):
        raise ValueError(f"of must be 'amounts' or 'counts', got {of!r}")
    events = record.events
    edges, exposure = cut(record.bank.periods, positive("window", window))
    values = events["amount"] if of == "amounts" else None
    codes, names = pd.factorize(events["category"], sort=True)
    cells = edges.searchsorted(events["date"], side="right") * len(names) + codes
    sums = np.bincount(cells, values, len(edges) * len(names)).reshape(-1, len(names))
    return pd.DataFrame(sums[1:], edges[:-1].rename("start"), names)[exposure > 0]


def observed_correlation(table: pd.DataFrame) -> Any:
    """Each pair's plain correlation, or NaN if the windows are too few or a total never varies."""
    values = table.to_numpy(float)
    pairs = np.triu_indices(table.shape[1], 1)
    if len(values) < FEWEST or table.shape[1] < 2:
        return np.full(len(pairs[0]), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.corrcoef(values.T)[pairs]

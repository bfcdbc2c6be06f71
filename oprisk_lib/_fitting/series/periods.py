"""The observation window, cut into periods (as fine as the dates) and bins (a week at least).

Clustering is measured on the bins. Every whole week holds each weekday once, so no weekday
pattern, and no habit of booking the weekend's losses on Monday, can pass for clustering.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.validate import Array

DAYS_A_YEAR = 365.25
DAY = pd.Timedelta(days=1)
MAX_YEARS = 500  # a longer window is a mistyped date
SLACK = 0.1  # years by which a record of whole years may fall short of them
MONTHS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
STEPS = {"day": 1 / DAYS_A_YEAR, "week": 7 / DAYS_A_YEAR} | {k: x / 12 for k, x in MONTHS.items()}

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Periods:
    resolution: str
    starts: pd.DatetimeIndex  # the first observed day of each period
    end: pd.Timestamp  # the last observed day
    lengths: Array  # in years
    exposure: Array  # each period's mean, as a multiple of the last; 0 where nothing was recorded
    edges: NDArray[np.intp]  # the first period of each bin, then the number of periods

    @property
    def years(self) -> float:
        """The time on record."""
        return float(self.lengths[self.exposure > 0].sum())

    def lasts(self, years: float) -> bool:
        """Whether so many years are on record, leap days and the wait for a first loss aside."""
        return self.years >= years - SLACK

    @property
    def bins(self) -> int:
        return len(self.edges) - 1

    @property
    def unit(self) -> str:
        """The name of a bin."""
        return "week" if self.resolution == "day" else self.resolution

    @property
    def step(self) -> float:
        """The usual length of a period in years."""
        return STEPS[self.resolution]

    @property
    def width(self) -> float:
        """The same of a bin."""
        return STEPS[self.unit]

    @property
    def in_a_year(self) -> int:
        return round(1 / self.step)

    def first_day(self, period: int) -> pd.Timestamp:
        return self.starts[period] if period < len(self.starts) else self.end + DAY

    def place(self, dates: Any) -> NDArray[np.int64]:
        """The number of each date's period."""
        return _whole(dates, self.resolution) - _whole(self.starts[:1], self.resolution)

    @property
    def observed(self) -> Array:
        """Each period's length times its exposure."""
        return self.lengths * self.exposure

    def scaled(self, factors: Array | Mask | float) -> "Periods":
        """The same periods, with each one's exposure multiplied by a factor."""
        return replace(self, exposure=self.exposure * factors)

    def before(self, period: int) -> "Periods":
        past = make_periods(self.starts[0], self.first_day(period) - DAY, self.resolution, None)
        return past.scaled(self.exposure[:period])

    def binned(self, values: Array) -> Array:
        """Sum values by period, along the first axis, into bins."""
        return np.add.reduceat(values, self.edges[:-1], axis=0)

    def spread(self, values: Array) -> Array:
        """Give each period the value of its bin."""
        return np.repeat(values, np.diff(self.edges), axis=0)


def day(name: str, value: Any) -> pd.Timestamp:
    try:
        stamp = pd.NaT if isinstance(value, int | float) else pd.Timestamp(value)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if pd.isna(stamp):
        raise ValueError(f"{name} must be a date, got {value!r}")
    return stamp.tz_localize(None).normalize()


def make_periods(start: pd.Timestamp, end: pd.Timestamp, resolution: str, exposure: Any) -> Periods:
    if end.year - start.year > MAX_YEARS:
        raise ValueError(
            f"end must be from start ({start:%Y-%m-%d}) to {MAX_YEARS} years after it, "
            f"got {end:%Y-%m-%d}"
        )
    days = pd.date_range(start, end)
    _, first, sizes = np.unique(_whole(days, resolution), return_index=True, return_counts=True)
    # Whole weeks are counted back from the end, and the first takes the odd days as well.
    step = 7 if resolution == "day" else 1
    edges = np.r_[0, np.arange(len(first) - step, step - 1, -step)[::-1], len(first)]
    level = np.add.reduceat(_daily_exposure(exposure, days), first) / sizes
    return Periods(resolution, days[first], end, sizes / DAYS_A_YEAR, level, edges)


def _daily_exposure(exposure: Any, days: pd.DatetimeIndex) -> Array:
    """Check the argument exposure, and return it by day as a multiple of its last value above 0."""
    if exposure is None:
        return np.ones(len(days))
    steps, daily = by_day("exposure", exposure, days)
    if not daily.any():
        raise ValueError("exposure must be above 0 at some time from start to end, got only 0")
    return daily / steps[steps > 0].iloc[-1]


def by_day(name: str, series: Any, days: pd.DatetimeIndex) -> tuple[pd.Series, Array]:
    """Check values that each hold from their date on. Return them sorted, and for each day."""
    if not isinstance(series, pd.Series) or series.empty:
        raise ValueError(f"{name} must be a pandas Series indexed by dates, got {series!r}")
    labels = series.index
    labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    if pd.api.types.is_integer_dtype(labels) and labels.isin(range(1000, 10_000)).all():
        labels = labels.astype(str)  # whole years
    dates = pd.DatetimeIndex([day(f"each label of {name}", label) for label in labels])
    values = pd.to_numeric(series, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        raise ValueError(
            f"{name} must be a finite number, 0 or above, got {series.tolist()[bad[0]]!r} "
            f"on {dates[bad[0]]:%Y-%m-%d}"
        )
    if dates.has_duplicates:
        twice = dates[dates.duplicated()][0]
        raise ValueError(f"{name} must have one value a date, got several on {twice:%Y-%m-%d}")
    if dates.min() > days[0]:
        raise ValueError(
            f"{name} must begin on or before start ({days[0]:%Y-%m-%d}), got {dates.min():%Y-%m-%d}"
        )
    steps = pd.Series(values, dates).sort_index()
    return steps, steps.reindex(days, method="ffill").to_numpy()


def span(stamp: pd.Timestamp, resolution: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days of the period that holds a date."""
    if resolution == "day":
        return stamp.normalize(), stamp.normalize()
    month = stamp.to_period("M") - (stamp.month - 1) % MONTHS[resolution]
    return month.start_time, (month + MONTHS[resolution]).start_time - DAY


def _whole(dates: pd.DatetimeIndex, resolution: str) -> NDArray[np.int64]:
    """Number the period of each date."""
    unit = "datetime64[D]" if resolution == "day" else "datetime64[M]"
    return dates.to_numpy().astype(unit).astype(np.int64) // MONTHS.get(resolution, 1)

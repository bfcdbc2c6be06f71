"""The correlation at any horizon from totals by period, with no single losses to go on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import Finding
from ..._base.note import Note, worded
from ..._base.text import whole_months
from ..._base.validate import Array, positive
from ..._reading import PeriodTotals, read_totals
from ..counts import shown_terms, with_slope
from ..dependence import Pairs, as_matrix, finished, summary
from ..record import FEWEST
from ..series import (
    DAY,
    DAYS_A_YEAR,
    MONTHS,
    STEPS,
    Baseline,
    Periods,
    Residuals,
    Series,
    generous_baseline,
    make_periods,
)

FEWEST_PERIODS = 8  # that each category, and each pair, must have
SCALE = 100  # the mean that totals are given, so that no rule for few losses holds them back
MOSTLY = 2 / 3  # of a window's periods must be known, for its plain total to count
SLACK = 0.01  # a window so much shorter than a period, as 1/52 is, still stands for one


@dataclass(frozen=True, eq=False, repr=False)
class TotalsFit:
    """The correlations of totals by period, as :func:`fit_totals` returns them.

    Attributes:
        period: "day", "week", "month", "quarter", "half-year" or "year".
        warnings: Sentences on what was assumed, as in :attr:`Fit.warnings`.
    """

    period: str
    warnings: tuple[Note, ...]
    _table: pd.DataFrame
    _series: list[Series]

    def __repr__(self) -> str:
        periods, categories = self._table.shape
        return f"<TotalsFit of {periods:,} {self.period}s; categories: {categories}>"

    def correlation(self, window: float = 1) -> pd.DataFrame:
        """The correlation of totals over ``window`` years, which must be a period or more.

        There is a row a pair, with the columns ``first``, ``second``, ``corr``, ``corr_low``,
        ``corr_high``, ``observed`` and ``informative`` of :meth:`Fit.correlation`.
        """
        step = STEPS[self.period]
        if positive("window", window) < (1 - SLACK) * step:
            raise ValueError(
                f"window must be at least the period of the totals, a {self.period} ({step:.4g} "
                f"years), got {window!r}. Totals say nothing of what happens within a period"
            )
        names = [*self._table.columns]
        table = summary(names, self._pairs.moments(max(window, step)).corr)
        plain = self._windows(window).corr(min_periods=FEWEST).to_numpy()
        return finished(table.assign(observed=plain[*self._pairs.places]), names)

    def correlation_matrix(self, window: float = 1) -> pd.DataFrame:
        """The ``corr`` of :meth:`correlation` as a matrix, which is positive semi-definite."""
        return as_matrix(self.correlation(window), [*self._table.columns])

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self._series)

    def _windows(self, window: float) -> pd.DataFrame:
        """The mean of the known periods in each window: of the calendar, or else from the end."""
        dates = self._table.index
        months = whole_months(window)
        length = window / STEPS[self.period]
        labels = np.arange(len(dates))[::-1] // round(length)
        whole = self.period != "week" and not months % MONTHS.get(self.period, 1)
        if whole and months in (1, 2, 3, 4, 6, 12):
            labels = (12 * dates.year + dates.month - 1) // months
        groups = self._table.groupby(labels)
        return groups.mean().where(groups.count() >= MOSTLY * length)


def fit_totals(table: Any, **options: Any) -> TotalsFit:
    """Estimate the correlation at longer horizons from totals by day, week, month or quarter.

    It uses the estimator of :meth:`Fit.correlation`, but assumes nothing of single losses. A
    straight trend is taken out, and so is any bend or season that is shown.

    Args:
        table: A DataFrame or a file. A *wide* one has a row a period and a column a category. A
            *long* one has a date, a category and an amount in each row. A missing or blank period
            is unobserved, and not zero.
        options: ``date``, ``category``, ``amount``, ``dayfirst``, ``decimal``, ``encoding`` and
            ``sheet``, as for :func:`read_losses`.
    """
    totals = table if isinstance(table, PeriodTotals) else read_totals(table, **options)
    wide = totals.table.rename(columns=str)
    _check(wide, totals.period)
    periods = _periods(wide.index, totals.period)
    fits = {name: _fitted(x.to_numpy(), periods) for name, x in wide.items()}
    found = _findings(wide, totals.period, {name: x for name, (x, _) in fits.items()})
    notes = map(worded, found)
    return TotalsFit(totals.period, (*totals.notes, *notes), wide, [x for _, x in fits.values()])


def _check(table: pd.DataFrame, period: str) -> None:
    if table.shape[1] < 2:
        raise ValueError(f"table must have two categories or more, got only {table.columns[0]!r}")
    known = table.notna().astype(int)
    both = known.T @ known
    for name, values in table.items():
        if both.at[name, name] < FEWEST_PERIODS:
            raise ValueError(
                f"table must have at least {FEWEST_PERIODS} periods of each category, got too few "
                f"for {name!r}: {both.at[name, name]}, by the {period}"
            )
        if values.nunique() < 2 or values.max() <= 0:
            raise ValueError(
                f"table must have totals that vary, and some above 0, got {values.max():g} at most "
                f"and {values.min():g} at least for {name!r}; leave that category out"
            )
    first, second = both.stack().idxmin()
    if both.at[first, second] < FEWEST_PERIODS:
        raise ValueError(
            f"table must have at least {FEWEST_PERIODS} periods in common for each pair, got too "
            f"few for {first!r} and {second!r}: {both.at[first, second]}"
        )


def _periods(starts: pd.DatetimeIndex, period: str) -> Periods:
    if period == "day":
        return make_periods(starts[0], starts[-1], period, None)
    after = starts[-1] + (pd.DateOffset(months=MONTHS[period]) if period in MONTHS else 7 * DAY)
    lengths = np.diff(starts.insert(len(starts), after)) / DAY / DAYS_A_YEAR
    n = len(starts)
    return Periods(period, starts, after - DAY, lengths, np.ones(n), np.arange(n + 1))


def _fitted(totals: Array, periods: Periods) -> tuple[Baseline, Series]:
    """The baseline with the terms that are shown, and the series about it."""
    known = np.isfinite(totals)
    values = np.where(known, totals, 0) * SCALE / totals[known].clip(0).mean()

    def series(baseline: Baseline) -> Series:
        return Series(Residuals(baseline, values - baseline.calendar(values.clip(0))), None)

    generous = generous_baseline(periods.scaled(known), values.clip(0))
    shown = shown_terms(generous, series(generous).F)
    return shown, series(with_slope(shown, generous))


def _findings(table: pd.DataFrame, unit: str, baselines: dict[str, Baseline]) -> Iterator[Finding]:
    missing = table.isna().sum()
    if len(missing := missing[missing > 0]):
        facts = {"periods": len(table), "unit": unit, "missing": [*map("{:,}".format, missing)]}
        yield Finding("gap: in totals", missing.max() / len(table), missing.index, **facts)
    for term, least, called in [("trend", 2, "bend"), ("season", 1, "season")]:
        if names := [k for k, x in baselines.items() if x.terms[term].shape[1] >= least]:
            yield Finding("shared trend: in totals", 0, names, term=called)

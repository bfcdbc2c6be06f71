"""The correlation at any horizon from totals by period, with no single losses to go on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import NOTABLE, Finding
from ..._base.note import Note, worded
from ..._base.text import whole_months
from ..._base.validate import Array, positive
from ..._reading import read_totals
from ..counts import shown_terms, with_slope
from ..dependence import Pairs, as_matrix, finished, on_repair, summary
from ..record import FEWEST, bound
from ..series import MONTHS, STEPS, Baseline, Periods, Residuals, Series, generous_baseline
from .cleaning import periods_of, shared_steps, unfinished

FEWEST_PERIODS = 8  # that each category, and each pair, must have
FEWEST_LOSSES = 3  # periods with a total above 0
SCALE = 100  # the mean that totals are given, so that no rule for few losses holds them back
MOSTLY = 2 / 3  # of a window's periods must be known, for its plain total to count
SLACK = 0.01  # a window so much shorter than a period, as 1/52 is, still stands for one


@dataclass(frozen=True, eq=False, repr=False)
class TotalsFit:
    """The correlations of totals by period, as :func:`fit_totals` returns them.

    Attributes:
        period: "day", "week", "month", "quarter", "half-year" or "year".
        start: The first day of the first period used.
        end: The last day of the last.
    """

    period: str
    start: pd.Timestamp
    end: pd.Timestamp
    _notes: tuple[Note, ...]
    _table: pd.DataFrame
    _series: list[Series]

    def __repr__(self) -> str:
        periods, categories = self._table.shape
        return f"<TotalsFit of {periods:,} {self.period}s; categories: {categories}>"

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        """Sentences on what was assumed or left out, as in :attr:`Fit.warnings`."""
        windows = sorted({STEPS[self.period], 1})
        repairs = (worded(x) for T in windows for x in on_repair(self.correlation(T), T))
        return *self._notes, *repairs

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
        """The ``corr`` of :meth:`correlation` as a matrix, which is positive definite."""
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


def fit_totals(table: Any, *, start: Any = None, end: Any = None, **options: Any) -> TotalsFit:
    """Estimate the correlation at longer horizons from totals by day, week, month or quarter.

    It uses the estimator of :meth:`Fit.correlation`, but assumes nothing of single losses. A
    straight trend is taken out, and so is any bend, season or shared step that is shown.

    Args:
        table: A DataFrame or a file. It may have a column for each category, a column for each
            period, or a row for each figure. A missing or blank period is unobserved, and not zero.
        start: The first period to use. By default any first ones that are far too low are left out.
        end: The same for the last, which may not all be in yet.
        options: ``date``, ``category``, ``amount``, ``dayfirst``, ``decimal``, ``currency``,
            ``encoding`` and ``sheet``, as for :func:`read_losses`.

    Example:
        >>> from oprisk_lib.notebook.simulated_bank import TAME
        >>> months = op.fit(op.read_losses(TAME.file)).totals(window=1 / 12)
        >>> op.fit_totals(months).correlation_matrix(window=1).shape
        (4, 4)
    """
    first = None if start is None else bound("start", start)
    last = None if end is None else bound("end", end)
    wide, period, notes = read_totals(table, start=first, end=last, **options)
    found: list[Finding] = []
    wide = _usable(wide, period, found)
    if end is None and (n := unfinished(wide, period)):
        found.append(Finding("late reporting: in totals", NOTABLE, date=wide.index[-n]))
        wide = wide[:-n]
    if start is None and (n := unfinished(wide[::-1].set_axis(wide.index), period)):
        found.append(Finding("thin start: in totals", NOTABLE, date=wide.index[n]))
        wide = wide[n:]
    wide = _usable(wide, period, found)

    periods = periods_of(wide.index, period)
    steps = shared_steps(wide, periods, found)
    fits = {name: _fitted(x.to_numpy(), periods, steps) for name, x in wide.items()}
    found += _findings(wide, period, {name: baseline for name, (baseline, _) in fits.items()})
    series = [x for _, x in fits.values()]
    notes += tuple(map(worded, found))
    return TotalsFit(period, wide.index[0], periods.end, notes, wide, series)


def _usable(table: pd.DataFrame, period: str, found: list[Finding]) -> pd.DataFrame:
    """Leave out the categories that say too little, and any time that only they covered."""
    fault = f"two categories or more, got only {table.columns[0]!r}"
    while table.shape[1] > 1:
        if not (worst := _fault(table, period)):
            return table.loc[table.first_valid_index() : table.last_valid_index()]
        name, lack, fault = worst
        found.append(Finding("left out: unusable", 0, [name], fault=lack))
        table = table.drop(columns=name)
    raise ValueError(f"table must have {fault}")


def _fault(table: pd.DataFrame, period: str) -> tuple[str, str, str] | None:
    """A category that cannot be used, and why: for a warning, and for an error."""
    for name, values in table.items():
        if (n := values.count()) < FEWEST_PERIODS:
            need = f"at least {FEWEST_PERIODS} periods of each category, got too few for {name!r}"
            return name, f"has totals for fewer than {FEWEST_PERIODS} {period}s", f"{need}: {n}"
        if values.nunique() < 2 or (values > 0).sum() < FEWEST_LOSSES:
            need = f"totals that vary, and {FEWEST_LOSSES} or more above 0"
            return name, f"lacks {need}", f"{need}, unlike those of {name!r}"
    known = table.notna().astype(int)
    both = known.T @ known
    first, second = both.stack().idxmin()
    if (n := both.at[first, second]) < FEWEST_PERIODS:
        need = f"at least {FEWEST_PERIODS} periods in common for each pair"
        name, other = sorted([first, second], key=lambda x: both[x].sum())
        lack = f"shares fewer than {FEWEST_PERIODS} {period}s with {other}"
        return name, lack, f"{need}, got too few for {first!r} and {second!r}: {n}"
    return None


def _fitted(totals: Array, periods: Periods, steps: dict[int, float]) -> tuple[Baseline, Series]:
    """The baseline with the terms that are shown, and the series about it."""
    after = np.arange(periods.bins)[:, None] >= list(steps)
    totals = totals / periods.spread(np.prod(np.where(after, [*steps.values()], 1), axis=1))
    known = np.isfinite(totals)
    values = np.where(known, totals, 0) * SCALE / totals[known].clip(0).mean()

    # Some totals grow with the length of the month, and some do not.
    lengths = periods.lengths / periods.step
    if np.diff(values[known]).var() < np.diff((values / lengths)[known]).var():
        periods = periods.scaled(1 / lengths)

    def series(baseline: Baseline) -> Series:
        return Series(Residuals(baseline, values - baseline.calendar(values.clip(0))), None)

    generous = generous_baseline(periods.scaled(known), values.clip(0)).having(steps=1.0 * after)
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

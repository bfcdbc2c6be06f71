"""The baseline: what exposure, trend and the calendar lead one to expect in each bin.

It is a Poisson regression. The count n of a bin has the mean

    m = e exp(Xβ),

where e is the time observed, times any known factors, and X has a constant and columns for trend
and calendar. The estimate of β needs only m to be right, so it holds under clustering too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._base.validate import Array
from .periods import Mask, Periods

FEWEST_FOR_TREND = 10  # events
FEWEST_FOR_CLUSTERING = 30  # events; a season needs as many
# The least events, years and bins for a straight trend, a bend and a second bend.
DEGREES = [
    (FEWEST_FOR_TREND, 0, 4),
    (FEWEST_FOR_CLUSTERING, 3, 12),
    (FEWEST_FOR_CLUSTERING, 10, 18),
]
TWO_YEARS = 2  # for a smooth season
THREE_YEARS = 3  # for single months
SHARP = 0.01  # the p-value at which single months or month ends get columns
FEWEST_WEEKS = 14  # with losses, to test for a weekday pattern
WEEKDAYS = 0.05  # the p-value at which it is shown
CALENDAR_PASSES = 3  # of scaling to the kinds of day, and then back to the weeks
RIDGE = 1e-3  # keeps the coefficient of a month with no events finite
MAX_STEPS = 100  # of Newton's method
LONGEST_STEP = 1.5  # how far one step may lift the highest log m


@dataclass(frozen=True, eq=False)
class Baseline:
    periods: Periods
    n: Array
    e: Array
    terms: dict[str, Array]  # the columns of X under "trend", "season" and "month_end"

    def having(self, **terms: Array) -> "Baseline":
        """The same regression with some groups of columns replaced."""
        return replace(self, terms=self.terms | terms)

    @cached_property
    def active(self) -> Mask:
        """The bins in which the category was being recorded."""
        return self.e > 0

    @cached_property
    def X(self) -> Array:
        return np.column_stack([np.ones(len(self.n)), *self.terms.values()])

    @cached_property
    def solution(self) -> tuple[Array, bool]:
        """β, and whether the search for it converged."""
        return regress(self.X, self.n, self.e)

    @cached_property
    def m(self) -> Array:
        return self.e * np.exp(self.X @ self.solution[0])

    @cached_property
    def by_period(self) -> Array:
        """Each bin's mean, shared among its periods by the time observed."""
        periods = self.periods
        rates = self.m / np.maximum(periods.binned(periods.observed), 1e-300)
        return periods.spread(rates) * periods.observed

    def calendar(self, values: Array) -> Array:
        """The same, but shared among a week's days as these values by period usually are."""
        periods = self.periods
        m = self.by_period
        if periods.resolution != "day":
            return m
        dates = periods.starts
        kinds = dates.day_of_week.to_numpy()
        if self.terms["month_end"].size:
            kinds = kinds + 7 * (dates.is_month_start + 2 * dates.is_month_end)
        for _ in range(CALENDAR_PASSES):
            seen = np.bincount(kinds, values * (m > 0))
            expected = np.bincount(kinds, m)
            m = m * ((seen + 1) / (expected + 1))[kinds]
            m *= periods.spread(self.m / np.maximum(periods.binned(m), 1e-300))
        return m

    @cached_property
    def influence(self) -> Array:
        """The change in β for one more event in each bin: a row a bin."""
        return np.linalg.solve(_information(self.X, self.m), self.X.T).T

    def columns(self, name: str) -> slice:
        """Where a group of terms lies in β."""
        edges = 1 + np.cumsum([0, *(x.shape[1] for x in self.terms.values())])
        at = list(self.terms).index(name)
        return slice(edges[at], edges[at + 1])

    def factors(self, name: str) -> Array:
        """What a group of terms multiplies each bin's mean by."""
        return np.exp(self.terms[name] @ self.solution[0][self.columns(name)])

    def residuals(self, excess: Array) -> Array:
        """What a refit would leave of each row of n − m, to first order."""
        return excess - (excess @ self.influence) @ self.X.T * self.m


def generous_baseline(periods: Periods, counts: Array, known: Array | float = 1) -> Baseline:
    """The baseline against which clustering is judged, given the counts by period.

    Trend and a smooth season go in whether or not they are significant, as far as the record
    allows. A test for clustering then owes nothing to an earlier test for trend.
    """
    n = periods.binned(counts * (periods.exposure > 0))
    e = periods.binned(periods.observed) * known
    lengths = periods.binned(periods.lengths)
    time = np.cumsum(lengths) - lengths / 2
    position = np.interp(time, time[e > 0][[0, -1]], [-1, 1])
    degree = sum(
        1
        for events, years, bins in DEGREES
        if n.sum() >= events and periods.lasts(years) and np.sum(e > 0) >= bins
    )
    trend = np.polynomial.legendre.legvander(position, degree)[:, 1:]
    none = np.empty((len(n), 0))
    baseline = Baseline(periods, n, e, {"trend": trend, "season": none, "month_end": none})
    return _with_calendar(baseline) if n.sum() >= FEWEST_FOR_CLUSTERING else baseline


def _with_calendar(baseline: Baseline) -> Baseline:
    periods = baseline.periods
    dates = baseline.periods.starts

    def by_bin(columns: Array) -> Array:
        return periods.binned(columns.astype(float)) / np.diff(periods.edges)[:, None]

    if periods.in_a_year >= 12 and periods.lasts(TWO_YEARS):
        angle = np.outer(dates.day_of_year / (365 + dates.is_leap_year), [2 * np.pi, 4 * np.pi])
        baseline = baseline.having(season=by_bin(np.c_[np.cos(angle), np.sin(angle)]))
    if periods.in_a_year > 1 and periods.lasts(THREE_YEARS):
        months = by_bin(np.equal.outer(dates.month.to_numpy(), np.unique(dates.month)[1:]))
        sharp = baseline.having(season=months)
        if periods.in_a_year < 12 or _is_better(sharp, baseline):
            baseline = sharp
    if periods.resolution == "day":
        sharp = baseline.having(month_end=by_bin(np.c_[dates.is_month_start, dates.is_month_end]))
        if _is_better(sharp, baseline):
            baseline = sharp
    return baseline


def _is_better(larger: Baseline, smaller: Baseline) -> bool:
    """A likelihood-ratio test, allowing for the overdispersion of single bins."""
    n = smaller.n
    m = smaller.m
    gain = 2 * np.sum(special.xlogy(n, larger.m) - special.xlogy(n, m))
    dispersion = max(np.sum((n - m) ** 2) / m.sum(), 1)
    return bool(special.chdtrc(larger.X.shape[1] - smaller.X.shape[1], gain / dispersion) < SHARP)


def has_weekdays(periods: Periods, counts: Array) -> bool:
    """Hotelling's test of the contrasts between the days of each week.

    Weeks are its replicates, so neither same-day heaps nor slow clustering mislead it.
    """
    weeks = counts[len(counts) % 7 :].reshape(-1, 7)
    weeks = weeks[weeks.any(axis=1)]
    if periods.resolution != "day" or len(weeks) < FEWEST_WEEKS:
        return False
    contrasts = weeks[:, 1:] - weeks.mean(axis=1, keepdims=True)
    explained = np.mean(contrasts @ np.linalg.lstsq(contrasts, np.ones(len(weeks)))[0])
    return bool(special.betaincc(6 / 2, (len(weeks) - 6) / 2, np.clip(explained, 0, 1)) < WEEKDAYS)


def regress(X: Array, n: Array, e: Array) -> tuple[Array, bool]:
    """β by Newton's method, and whether that converged. X opens with a constant."""
    beta = np.zeros(X.shape[1])
    beta[0] = np.log(n.sum() / e.sum())
    for _ in range(MAX_STEPS):
        logs = X @ beta
        m = e * np.exp(logs)
        score = X.T @ (n - m) - RIDGE * np.r_[0, beta[1:]]
        step = np.linalg.solve(_information(X, m), score)
        beta += step / max(1, np.max(X @ step / (logs.max() - logs + LONGEST_STEP)))
        if score @ step < 1e-8:
            return beta, True
    return beta, False


def _information(X: Array, m: Array) -> Array:
    return (X.T * m) @ X + np.diag(np.r_[0, np.full(X.shape[1] - 1, RIDGE)])

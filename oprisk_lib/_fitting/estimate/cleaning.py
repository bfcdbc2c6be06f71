"""What would pass for correlation in a table of totals: unfinished periods, and a shared step.

Both are sought in one index of all the categories, by the search that single losses get. The index
is the mean of the cube roots of the totals, which are nearly normal, scaled to vary as counts do.
"""

import numpy as np
import pandas as pd

from ..._base.finding import SERIOUS, Finding
from ..counts import find_changes
from ..series import DAY, DAYS_A_YEAR, MONTHS, Baseline, Periods, generous_baseline, make_periods

SETTLED = 0.95  # of the index, or 86% of the totals: a period with less is unfinished
CLEARLY = 3.5  # standard deviations of one period's index, by which the last must fall short
RECENT = 12  # bins, which give the usual level
FOLLOWS = 0.5  # a category has a step if it shows this share of it, on a log scale


def periods_of(starts: pd.DatetimeIndex, period: str) -> Periods:
    if period == "day":
        return make_periods(starts[0], starts[-1], period, None)
    after = starts[-1] + (pd.DateOffset(months=MONTHS[period]) if period in MONTHS else 7 * DAY)
    lengths = np.diff(starts.insert(len(starts), after)) / DAY / DAYS_A_YEAR
    n = len(starts)
    return Periods(period, starts, after - DAY, lengths, np.ones(n), np.arange(n + 1))


def _index(table: pd.DataFrame, periods: Periods) -> Baseline:
    roots = np.cbrt(table.clip(lower=0))
    roots /= roots.mean()
    weights = roots.notna() / (roots.diff().var() + 1e-9)
    index = (roots * weights).sum(axis=1) / weights.sum(axis=1)
    scale = 2 / (index.diff().var() + 1e-9)
    known = periods.scaled(index.notna().to_numpy() / periods.lengths)
    return generous_baseline(known, scale * index.fillna(0).to_numpy())


def unfinished(table: pd.DataFrame, period: str) -> int:
    """The number of periods at the end whose totals are not all in."""
    busy = np.flatnonzero(table.sum(axis=1))
    empty = len(table) - 1 - busy[-1]
    if empty > 2 * (np.diff(busy).max() - 1):  # twice as long as any other time with no loss
        return int(empty) + unfinished(table[:-empty], period)
    periods = periods_of(table.index, period)
    index = _index(table, periods)
    R = find_changes(index, late=True).R
    if R is None or (1 - R[-1]) * np.sqrt(index.n.mean()) < CLEARLY:
        return 0
    # The curve may set in too early. The cut is at the first bin that is itself low.
    usual = index.n[R >= SETTLED][-RECENT:].mean()
    low = (R < SETTLED) & (index.n < usual - np.sqrt(usual))
    return int(periods.spread(low.cumsum() > 0).sum())


def shared_steps(table: pd.DataFrame, periods: Periods, found: list[Finding]) -> dict[int, float]:
    """The factor of each step that two categories or more take, by its first bin."""
    steps = {}
    roots = np.cbrt(table)
    span = max(2 * periods.in_a_year, RECENT)
    for at, factor in sorted(find_changes(_index(table, periods)).jumps.items()):
        first = periods.edges[at]
        before = roots[:first][-span:].mean()
        after = roots[first:][:span].mean()
        ratios = (after / before).where((after > 0) & (before > 0))
        names = table.columns[np.log(ratios) / np.log(factor) > FOLLOWS]
        if len(names) > 1:
            steps[at] = factor**3
            date = periods.starts[first]
            found.append(Finding("shared trend: step", SERIOUS, names, date=date, factor=factor**3))
    return steps

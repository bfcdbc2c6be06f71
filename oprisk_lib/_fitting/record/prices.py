"""Amounts at the last day's prices: with prices P(t), a loss x becomes x P(end)/P(t)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import NOTABLE, Finding
from ..._base.validate import Array, number
from ..series import DAYS_A_YEAR, Periods, by_day

STALE = 2  # years: an index whose last value is older than this gets a warning
_ALLOWED = "a yearly rate from -0.5 to 0.5, such as 0.03 for 3%, or a price index by date"


def price_factors(inflation: Any, periods: Periods) -> Array:
    """Check the argument inflation, and return P(end)/P(t) for each period."""
    days = pd.date_range(periods.starts[0], periods.end)
    if isinstance(inflation, pd.Series):
        steps, prices = by_day("inflation", inflation, days)
        if len(bad := steps[steps <= steps.shift(fill_value=0) / 2]):
            raise ValueError(
                f"inflation must be a price index, such as 100, 103, 106, which is above 0 and "
                f"never halves in one step, got {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}"
            )
    else:
        rate = 0 if inflation is None else inflation
        rate = number("inflation", rate, _ALLOWED, lambda x: abs(x) <= 0.5)
        prices = (1.0 + rate) ** ((days - days[-1]).days.to_numpy() / DAYS_A_YEAR)
    first = days.searchsorted(periods.starts)
    return prices[-1] * np.diff(first, append=len(days)) / np.add.reduceat(prices, first)


def on_prices(inflation: Any, factors: Array, periods: Periods, u: float) -> Iterator[Finding]:
    if inflation is None:
        return
    name = getattr(inflation, "name", None)
    case = "inflation: index" if isinstance(name, str) else "inflation"
    rise = factors[0] ** (1 / periods.lengths.sum()) - 1
    yield Finding(case, name=name, end=periods.end, factor=factors[0], rise=rise)
    if u and factors.max() > 1:
        yield Finding("inflation: threshold", highest=u * factors.max())
    still = periods.lengths[::-1] @ np.cumprod(factors[::-1] == 1)
    if still > STALE and np.ptp(factors):
        yield Finding("inflation: stale", NOTABLE, years=still)

"""Amounts at the last day's prices: with prices P(t), a loss x becomes x P(end)/P(t)."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import NOTABLE, Note, amount
from ..._base.text import figure, rounded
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


def on_prices(inflation: Any, factors: Array, periods: Periods, threshold: float) -> list[Note]:
    if inflation is None:
        return []
    text = (
        f"Amounts are restated at the prices of {periods.end:%Y-%m-%d}, which multiplies the "
        f"earliest by {figure(rounded(factors[0], 3))}."
    )
    if isinstance(inflation, pd.Series):
        index = f"“{inflation.name}”" if isinstance(inflation.name, str) else "The index"
        rise = factors[0] ** (1 / periods.lengths.sum()) - 1
        verb = "falls" if rise < 0 else "rises"
        text += f" {index} {verb} by {abs(rise):.1%} a year over that time."
    if threshold and factors.max() > 1:
        text += (
            f" In today's money the threshold was as high as "
            f"{amount(rounded(threshold * factors.max(), 3))}, and the fit allows for the smaller "
            "losses that it kept out."
        )
    notes = [Note(text, "inflation")]
    still = periods.lengths[::-1] @ np.cumprod(factors[::-1] == 1)
    if still > STALE and np.ptp(factors):
        text = f"The price index does not change in the last {still:.1f} years. Is it up to date?"
        notes.append(Note(text, "inflation", NOTABLE))
    return notes

"""Amounts at the last day's prices, and the small losses that a fixed threshold then hid.

With prices P(t), a loss x becomes x P(end)/P(t), and the threshold u becomes u_t = u P(end)/P(t).
After inflation u_t is above u, so the early years lack losses that would be recorded today. A
loss of real size x is on record only for the share w(x) of the time in which u_t ≤ x, and so
stands for 1/w(x) losses.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.note import NOTABLE, Note
from .._base.text import figure, rounded
from .._base.validate import Array, number
from .periods import DAYS_A_YEAR, Periods, by_day

STALE = 2  # years: an index whose last value is older than this gets a warning
EVEN_DATES = 10  # join the dates of the large losses, and stand in where those are few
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
    if threshold and factors.max() > 1:
        text += (
            f" In today's money the threshold was as high as "
            f"{figure(rounded(threshold * factors.max(), 3))}, and the fit allows for the smaller "
            "losses that it kept out."
        )
    notes = [Note(text, "inflation")]
    still = periods.lengths[::-1] @ np.cumprod(factors[::-1] == 1)
    if still > STALE and np.ptp(factors):
        text = f"The price index does not change in the last {still:.1f} years. Is it up to date?"
        notes.append(Note(text, "inflation", NOTABLE))
    return notes


@dataclass(frozen=True, eq=False)
class Hidden:
    """What a threshold that moved in real terms kept out of the record."""

    threshold: float  # u
    floors: Array  # u_t, by period
    weights: Array  # the losses that each event stands for
    recorded: dict[str, Array]  # the share of a category's losses that each period would record


def find_hidden(events: pd.DataFrame, threshold: float, factors: Array, periods: Periods) -> Hidden:
    """``events`` are in today's money, and ``factors`` holds each period's P(end)/P(t)."""
    amounts, floors = events["amount"].to_numpy(), threshold * np.maximum(factors, 1)
    # Losses above every u_t are all on record, so their dates say how the losses spread over time.
    large = periods.place(events["date"][amounts >= floors.max()])
    even = np.linspace(0, len(floors) - 1, EVEN_DATES).astype(int)
    met = np.sort(floors[np.r_[large, even]])
    w = np.maximum(met.searchsorted(amounts * (1 + 1e-12), side="right"), 1) / len(met)
    # Amounts typed as the threshold itself are a heap that moves with it, and hides none.
    heap = amounts <= threshold * factors[periods.place(events["date"])] * (1 + 1e-12)
    amounts, w[heap] = np.where(heap, np.inf, amounts), 1  # they pass every u_t

    weights, recorded = np.empty(len(amounts)), {}
    for name, rows in events.groupby("category").indices.items():
        rows = rows[np.argsort(amounts[rows])]
        # A limit of √n keeps one small loss from outweighing a thin category.
        weights[rows] = np.minimum(1 / w[rows], np.sqrt(len(rows)))
        above = np.cumsum(weights[rows][::-1])[::-1]
        first = np.minimum(amounts[rows].searchsorted(floors * (1 - 1e-12)), len(rows) - 1)
        recorded[name] = above[first] / above[0]
    return Hidden(threshold, floors, weights, recorded)


def samples(events: pd.DataFrame, amounts: Array, weights: Array) -> dict[str, Array]:
    """Each category's sorted amounts, with the hidden ones filled in between their neighbours."""
    found = {}
    for name, rows in events.groupby("category").indices.items():
        rows = rows[np.argsort(-amounts[rows])]
        ranks = np.cumsum(weights[rows])
        found[name] = np.interp(np.arange(round(ranks[-1]), 0, -1), ranks, amounts[rows])
    return found

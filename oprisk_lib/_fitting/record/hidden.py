"""The small losses that are missing from a part of the record, filled in from the rest.

With prices P(t), the threshold u becomes u_t = u P(end)/P(t) in today's money. After inflation u_t
is above u, so the early years lack losses that would be recorded today. A loss of real size x is on
record only for the share w(x) of the time in which u_t ≤ x, and so stands for 1/w(x) losses.

A category that stopped collecting small losses, or began to, is filled in likewise.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..series import Mask, Periods

EVEN_DATES = 10  # join the dates of the large losses, and stand in where those are few
COMPLETE = 0.75  # the quantile above which a time that lacks small losses is taken to lack none


@dataclass(frozen=True, eq=False)
class Hidden:
    """What a threshold that moved in real terms kept out of the record."""

    threshold: float  # u
    floors: Array  # u_t, by period
    weights: Array  # the losses that each event stands for
    recorded: dict[str, Array]  # the share of a category's losses that each period would record

    def lacking(self, events: pd.DataFrame, name: str, periods: Periods, when: Mask) -> "Hidden":
        """Allow for periods in which a category lacks small losses, but has its large ones."""
        rows = np.flatnonzero(events["category"] == name)
        places = periods.place(events["date"].iloc[rows])
        then, amounts = when[places], events["amount"].to_numpy()[rows]
        if then.all() or not then.any():
            return self
        weights = self.weights[rows]
        losses = np.bincount(then, weights)
        years = np.bincount(when, periods.heard(places))
        share = losses[1] * years[0] / (losses[0] * years[1] + 1e-300)
        small = amounts < np.quantile(amounts[then], COMPLETE)
        if not (0 < share < 1 and np.any(small & ~then)):
            return self

        wanted = losses[0] + losses[1] / share - weights[~small].sum()
        weights[small & then] = 0
        weights[small] *= wanted / weights[small].sum()
        filled = self.weights.copy()
        filled[rows] = weights
        recorded = self.recorded[name] * np.where(when, share, 1)
        return replace(self, weights=filled, recorded=self.recorded | {name: recorded})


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
        rows = rows[weights[rows] > 0]
        rows = rows[np.argsort(-amounts[rows])]
        ranks = np.cumsum(weights[rows])
        found[name] = np.interp(np.arange(round(ranks[-1]), 0, -1), ranks, amounts[rows])
    return found

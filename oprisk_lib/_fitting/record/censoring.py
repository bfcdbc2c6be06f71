"""The small losses that a fixed threshold kept out while prices were lower.

With prices P(t), the threshold u is u_t = u P(end)/P(t) in today's money. After inflation u_t is
above u, so the early years lack losses that would be recorded today. A loss of real size x is on
record only for the share w(x) of the time in which u_t ≤ x, so it gets the inverse-probability
weight 1/w(x). Amounts typed as the threshold itself are a heap that moves with it, and hide none.
"""

import numpy as np
import pandas as pd

from ..._base.validate import Array

EVEN_DATES = 10  # join the dates of the large losses, and stand in where those are few
HAIR = 1 + 1e-12  # for rounding errors


def weights(events: pd.DataFrame, u: float, floors: Array) -> Array:
    """The number of losses that each event stands for. ``floors`` has each period's u_t."""
    # Losses above every u_t are all on record, so their dates say how the losses spread over time.
    large = events["period"][events["amount"] >= floors.max()]
    even = np.linspace(0, len(floors) - 1, EVEN_DATES).astype(int)
    met = np.sort(floors[np.r_[large, even]])
    w = met.searchsorted(events["amount"] * HAIR, side="right").clip(1) / len(met)
    # A limit of √n keeps one small loss from outweighing a thin category.
    limits = np.sqrt(events.groupby("category")["amount"].transform("size"))
    return np.where(events["paid"] > u, np.minimum(1 / w, limits), 1)


def recorded(events: pd.DataFrame, u: float, floors: Array) -> Array:
    """The share of one category's losses that each period would record."""
    amounts = events["amount"].where(events["paid"] > u, np.inf).sort_values()
    above = events["weight"][amounts.index[::-1]].to_numpy().cumsum()[::-1]
    first = amounts.searchsorted(floors / HAIR).clip(max=len(above) - 1)
    return above[first] / above[0]


def samples(events: pd.DataFrame, amounts: Array) -> dict[str, Array]:
    """Each category's sorted amounts, with the hidden ones filled in between their neighbours."""
    found = {}
    for name, rows in events.groupby("category").indices.items():
        rows = rows[np.argsort(-amounts[rows])]
        ranks = events["weight"].to_numpy()[rows].cumsum()
        found[name] = np.interp(np.arange(round(ranks[-1]), 0, -1), ranks, amounts[rows])
    return found

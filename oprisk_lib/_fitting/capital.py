"""Capital by category and in total: exact for the model, with intervals from the draws."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._base.validate import Array
from .._capital import batch, loss_distribution
from .._model import Model, each_alone
from .checks import total_label
from .dependence import Draws, Possible
from .movement import Movement, Swings
from .severity import Ensemble

MEASURES = ["var", "es", "share"]
_LAWS = 4000  # at a time, which bounds memory


def capital_table(
    model: Model,
    timing: Possible,
    movement: Movement,
    banks: Ensemble,
    level: float,
    window: float,
    draws: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    exact, names = _exact(model, level, window), list(model.categories)
    order = np.resize(rng.permutation(len(banks)), draws)
    parts = np.array_split(order, -(-draws * len(names) // _LAWS))
    drawn = np.concatenate(
        [
            _drawn(
                banks[at], timing.draws(len(at), rng), movement.swings(len(at), rng), level, window
            )
            for at in parts
        ]
    )
    with warnings.catch_warnings(action="ignore"):  # a draw with an infinite mean has no shares
        # Order statistics stay meaningful among infinite values.
        low, high = np.nanquantile(drawn, [0.025, 0.975], axis=0, method="nearest")
    if np.isnan(drawn[:, -1, 2]).mean() > 0.25:
        low[:, 2] = high[:, 2] = np.nan
    mean = model.mean(window)
    columns = {"expected_loss": np.append(mean, mean.sum())}
    for j, name in enumerate(MEASURES):
        columns |= {name: exact[:, j], f"{name}_low": low[:, j], f"{name}_high": high[:, j]}
    return pd.DataFrame(columns, pd.Index([*names, total_label(names)], name="category"))


def _exact(model: Model, level: float, window: float) -> Array:
    """The three measures: a row a category, and a last row for the total."""
    total = loss_distribution(model, window)
    alone = [loss_distribution(x, window) for x in each_alone(model)]
    rows = [[x.value_at_risk(level), x.expected_shortfall(level)] for x in [*alone, total]]
    whole = rows[-1][1]
    shares = total.shares(level) / whole if 0 < whole < np.inf else np.full(len(alone), np.nan)
    return np.column_stack([rows, [*shares, shares.sum() / shares.sum()]])


def _drawn(banks: Ensemble, timing: Draws, swings: Swings, level: float, window: float) -> Array:
    """The same for each draw."""
    counts, own = timing.rates * window, timing.variances(window)
    n = counts.sum(axis=1)
    of_counts = (n + timing.total_variance(window, np.ones_like(counts))) / n**2
    swung = batch.as_clustering(swings.over(window), of_counts, level)[:, None]

    def together(rows: Any, sizes: Array) -> Array:
        """The total's variance from clustering, shared out as the categories' own is."""
        parts = own[rows] * sizes**2 + 1e-300
        parts *= (timing[rows].total_variance(window, sizes) / parts.sum(axis=1))[:, None]
        means = counts[rows] * sizes
        return parts + swung[rows] * means * means.sum(axis=1, keepdims=True)

    def apart(rows: Any, sizes: Array) -> Array:
        return (own + swung * counts**2).reshape(-1, 1)[rows] * sizes**2

    hazards, chances = batch.nodes(counts.max(), level)
    amounts = np.exp(banks.log_quantiles(hazards))
    total = batch.risk(amounts, chances, counts, together, level)
    single = amounts.reshape(counts.size, 1, -1)
    alone = batch.risk(single, chances, counts.reshape(-1, 1), apart, level)

    endless = banks.tail_index() >= 1
    shares, es = (np.where(endless, np.inf, x.shares.reshape(counts.shape)) for x in (total, alone))
    whole = shares.sum(axis=1, keepdims=True)
    var = np.c_[alone.var.reshape(counts.shape), total.var]
    shares = np.c_[shares, whole] / np.where(np.isinf(whole), np.nan, whole)
    return np.stack([var, np.c_[es, whole], shares], axis=2)

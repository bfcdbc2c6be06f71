"""Capital by category and in total: exact for the model, with intervals from the draws."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._capital import batch, loss_distribution
from ..._model import Model
from ..dependence import SwingDraws
from ..series import ENDS
from ..severity import Ensemble
from .diagnostics import total_label

MEASURES = ["var", "es", "share"]
BESIDE = np.linspace(-0.008, 0.008, 17)  # an end averages these quantiles about it, to steady it
ENDLESS = 0.25  # if more of the draws have an infinite mean, shares get no interval

# Sizes, the mean counts, their covariance beyond Poisson's, and the swings.
Drawn = tuple[Ensemble, Array, Array, SwingDraws]


def capital_table(
    model: Model, alone: Iterable[Model], parts: Iterable[Drawn], level: float, window: float
) -> pd.DataFrame:
    """``alone`` has a model of each category by itself."""
    exact = _exact(model, alone, level, window)
    names = list(model.categories)
    drawn = np.concatenate([_Draws(*part, level, window).measures() for part in parts])
    low, high = ends(drawn)
    # The model is one of those weighed.
    low = np.minimum(low, exact)
    high = np.maximum(high, exact)
    if np.isnan(drawn[:, -1, 2]).mean() > ENDLESS:
        low[:, 2] = high[:, 2] = np.nan
    mean = model.mean(window)
    columns = {"expected_loss": np.append(mean, mean.sum())}
    for j, name in enumerate(MEASURES):
        columns |= {name: exact[:, j], f"{name}_low": low[:, j], f"{name}_high": high[:, j]}
    return pd.DataFrame(columns, pd.Index([*names, total_label(names)], name="category"))


def total_draws(parts: Iterable[Drawn], level: float, window: float) -> Array:
    """The total's value at risk in each draw, which is much less work than the table."""
    return np.concatenate([_Draws(*part, level, window).total().var for part in parts])


def ends(drawn: Array) -> Array:
    """Of the 95% interval, along the first axis."""
    with warnings.catch_warnings(action="ignore"):  # a draw with an infinite mean has no shares
        # Order statistics stay meaningful among infinite values.
        ranked = np.nanquantile(drawn, np.add.outer(BESIDE, ENDS), axis=0, method="nearest")
        return np.exp(np.log(ranked.clip(0)).mean(axis=0))


def _exact(model: Model, each: Iterable[Model], level: float, window: float) -> Array:
    """The three measures: a row a category, and a last row for the total."""
    total = loss_distribution(model, window)
    alone = [loss_distribution(x, window) for x in each]
    rows = [[x.value_at_risk(level), x.expected_shortfall(level)] for x in [*alone, total]]
    whole = rows[-1][1]
    shares = total.shares(level) / whole if 0 < whole < np.inf else np.full(len(alone), np.nan)
    return np.column_stack([rows, [*shares, shares.sum() / shares.sum()]])


class _Draws:
    """The capital of each draw.

    Beyond Poisson, two totals have the covariance μ_j μ_k (C_jk + V_jk n_j n_k). Here n is the
    mean count, C comes from clustering, and V stands for the swings that move both.
    """

    def __init__(
        self, banks: Ensemble, n: Array, C: Array, swings: SwingDraws, level: float, window: float
    ) -> None:
        self.banks = banks
        self.n = n
        self.level = level
        members = swings.members
        count = n @ members.T
        clustered = np.sum(members @ C * members, axis=2).clip(0)
        by_group = batch.as_clustering(swings.over(window), (count + clustered) / count**2, level)
        V = by_group[:, None, :] * members.T @ members
        self.slow = C + V * n[:, :, None] * n[:, None, :]
        hazards, self.chances = batch.nodes(n.max(), level)
        self.amounts = np.exp(banks.log_quantiles(hazards))

    def total(self) -> batch.Risk:
        def together(rows: Any, mu: Array) -> Array:
            return np.einsum("ij,ijk,ik->ij", mu, self.slow[rows], mu).clip(0)

        return batch.risk(self.amounts, self.chances, self.n, together, self.level)

    def alone(self) -> batch.Risk:
        """Each category of each draw is a model of its own."""

        def apart(rows: Any, mu: Array) -> Array:
            return self.slow.diagonal(axis1=1, axis2=2).reshape(-1, 1)[rows].clip(0) * mu**2

        amounts = self.amounts.reshape(self.n.size, 1, -1)
        return batch.risk(amounts, self.chances, self.n.reshape(-1, 1), apart, self.level)

    def measures(self) -> Array:
        """What :func:`_exact` gives, for each draw."""
        total = self.total()
        alone = self.alone()
        shape = self.n.shape
        endless = self.banks.tail_index() >= 1
        shares, es = (np.where(endless, np.inf, x.shares.reshape(shape)) for x in (total, alone))
        whole = shares.sum(axis=1, keepdims=True)
        var = np.c_[alone.var.reshape(shape), total.var]
        shares = np.c_[shares, whole] / np.where(np.isinf(whole), np.nan, whole)
        return np.stack([var, np.c_[es, whole], shares], axis=2)

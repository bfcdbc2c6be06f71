"""Capital by category and in total: exact for the model, with intervals from the draws."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._capital import batch, loss_distribution
from ..._model import Model
from ...severity import Severity, insured, retained
from ..dependence import SwingDraws
from ..series import ENDS
from ..severity import Ensemble
from .diagnostics import total_label

MEASURES = ["var", "es", "share"]
BESIDE = np.linspace(-0.008, 0.008, 17)  # an end averages these quantiles about it, to steady it
ENDLESS = 0.25  # if more of the draws have an infinite mean, shares get no interval

# Sizes, the mean counts, their covariance beyond Poisson's, and the swings.
Drawn = tuple[Ensemble, Array, Array, SwingDraws]


def insure(model: Model, deductible: Any, limit: Any) -> Model:
    """The model net of a policy. Mappings insure only the categories that they name."""
    given = {"deductible": deductible, "limit": limit}
    names = list(model.categories)
    covered = None
    for argument, value in given.items():
        if not isinstance(value, Mapping):
            continue
        if unknown := [name for name in value if name not in names]:
            raise ValueError(f"{argument} must be keyed by {names}, got {unknown[0]!r}")
        if covered is not None and covered != value.keys():
            raise ValueError(f"limit must name the deductible's {[*covered]}, got {[*value]}")
        covered = value.keys()

    laws: dict[str, Severity] = {}
    for name in names if covered is None else covered:
        terms = {k: x[name] if isinstance(x, Mapping) else x for k, x in given.items()}
        if terms := {k: x for k, x in terms.items() if x is not None}:
            laws[name] = insured(model.categories[name].severity, **terms)
    return model.with_severities(laws)


def capital_table(
    model: Model, alone: Iterable[Model], parts: Iterable[Drawn], level: float, window: float
) -> pd.DataFrame:
    """``alone`` has a model of each category by itself."""
    exact = _exact(model, alone, level, window)
    names = list(model.categories)
    laws = [x.severity for x in model.categories.values()]
    drawn = np.concatenate([_Draws(*part, level, window, laws).measures() for part in parts])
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
    mean count, C comes from clustering, and V stands for the swings that move both. The draws get
    any policies that are among the model's ``laws``.
    """

    def __init__(
        self,
        banks: Ensemble,
        n: Array,
        C: Array,
        swings: SwingDraws,
        level: float,
        window: float,
        laws: Sequence[Severity] = (),
    ) -> None:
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
        self.endless = banks.tail_index() >= 1
        for j, law in enumerate(laws):
            if isinstance(law, insured):
                self.amounts[:, j] = retained(self.amounts[:, j], law.deductible, law.limit)
                self.endless[:, j] &= law.limit < np.inf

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
        shares, es = (
            np.where(self.endless, np.inf, x.shares.reshape(shape)) for x in (total, alone)
        )
        whole = shares.sum(axis=1, keepdims=True)
        var = np.c_[alone.var.reshape(shape), total.var]
        shares = np.c_[shares, whole] / np.where((whole > 0) & (whole < np.inf), whole, np.nan)
        return np.stack([var, np.c_[es, whole], shares], axis=2)

"""The correlation of two categories' totals: a part from counts, and a part from sizes.

Counts are one series, and the sums of the losses' scores of size another. In units of λTμ², the
variance of a category's total over a window T is

    V = V_counts + (κ − 1) + σ² (V_sizes − 1),

with κ = E[S²]/μ². The covariance is C_counts + σ₁σ₂ C_sizes, and each part is divided by √(V₁V₂).
Here σ is that of a score, times how far the category's total follows its level.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._base.finding import SLIGHT, Finding
from ..._base.validate import Array
from ..counts import CategoryFit, FrequencyFit
from ..level import HALF, USUAL_SD, Movement
from ..series import DAYS_A_YEAR, Baseline, Residuals, Series
from .pairs import SIZES, Pairs
from .swings import Sharing
from .table import square, summary


class Correlation:
    """Every pair's correlation, from the posterior of the counts and that of the sizes."""

    def __init__(self, timing: FrequencyFit, counts: Pairs, movement: Movement) -> None:
        self._fits = timing.categories
        self._counts = counts
        self._movement = movement

    @cached_property
    def _sizes(self) -> tuple[Pairs, Array]:
        """With each category's σ."""
        events = self._movement.record.events.assign(score=self._movement.residuals).dropna()
        series = []
        sigmas = []
        for name, x in self._fits.items():
            found, sigma = _size_series(x.baseline, events[events["category"] == name])
            series.append(found)
            sigmas.append(sigma * self._movement.elasticity([name]))
        return Pairs(series, SIZES), np.array(sigmas)

    @cached_property
    def sharing(self) -> Sharing:
        """Who shares a level of sizes, by the covariances K of the categories' yearly levels.

        A category shares if its covariance with the others is over half of theirs, and over half
        of its own variance. The one that falls furthest short leaves, until all that remain share.
        """
        names = np.array([*self._fits])
        inside = np.isin(names, self._movement.scores.informative)
        if inside.sum() < 2:
            return Sharing([])
        sizes, sigmas = self._sizes
        rates = [x.baseline.n.sum() / x.baseline.periods.years for x in self._fits.values()]
        units = sigmas / np.sqrt(rates)
        K = square(sizes.moments(1).cov.mean(axis=1), len(names)) * np.outer(units, units)
        np.fill_diagonal(K, units**2 * [np.median(x.variance(1)) - 1 for x in sizes.series])
        while (n := inside.sum()) > 1:
            block = K[np.ix_(inside, inside)]
            with_others = (block.sum(axis=0) - block.diagonal()) / (n - 1)
            parts = with_others / block.diagonal().clip(max(with_others.mean(), 1e-12))
            if parts.min() > HALF:
                money = np.array([*self._movement.scores.money.values()])[inside]
                return Sharing(names[inside].tolist(), money @ block @ money / money.sum() ** 2)
            inside[np.flatnonzero(inside)[parts.argmin()]] = False
        return Sharing([])

    def table(self, window: float, kappas: Array | None = None) -> pd.DataFrame:
        """Each pair's posterior mean, its 95% interval, and the mean of the part from sizes.

        ``kappas`` holds draws of κ, a column a category. Without it the totals are counts.
        """
        of_counts, V = self._counts.moments(window)
        of_sizes = np.zeros_like(of_counts)
        if kappas is not None:
            sizes, sigmas = self._sizes
            shuffle = np.random.default_rng(0).permutation(sizes.size)  # the parts are independent
            C_sizes, V_sizes = (x[..., shuffle] for x in sizes.moments(window))
            sigma = sigmas[sizes.places, None]
            of_sizes = sigma[0] * sigma[1] * C_sizes
            V = V + (kappas[: sizes.size].T[sizes.places] - 1) + sigma**2 * (V_sizes - 1)
        scale = np.sqrt(V[0] * V[1])
        table = summary([*self._fits], np.clip((of_counts + of_sizes) / scale, -1, 1))
        return table.assign(from_sizes=np.mean(of_sizes / scale, axis=1))

    def findings(self) -> Iterator[Finding]:
        names = [*self._fits]
        days = DAYS_A_YEAR * self._counts.series[0].residuals.step
        lags = []
        for pair, lag in zip(self._counts.places.T, self._counts.lags, strict=True):
            if lag:
                first, then = (names[j] for j in pair[:: np.sign(lag)])
                lags.append(Finding("lag: one pair", first=first, then=then, days=abs(lag) * days))
        if lags:
            yield Finding("lag", lags=lags)
        if len(bent := [name for name, x in self._fits.items() if _is_bent(x)]) > 1:
            yield Finding("shared trend", SLIGHT, bent)


def _size_series(counts: Baseline, events: pd.DataFrame) -> tuple[Series, float]:
    """The sums of the losses' scores of size, and the standard deviation σ of one score.

    The sums are scaled to have the noise of the counts. A level with the standard deviation d and
    a year's memory then lifts the slowest F by 2λd²/σ², which sets the prior's scale.
    """
    periods = counts.periods
    baseline = replace(counts, e=counts.m, terms={})
    events = events[events["counted"] & (periods.exposure[events["period"]] > 0)]
    y = events["score"].to_numpy()
    sums = np.zeros(len(periods.starts))
    sigma = 0.0
    if len(y) > 1 and (sigma := float(y.std())):
        marks = (y - y.mean()) / sigma * np.sqrt(counts.n.sum() / len(y))
        sums += np.bincount(events["period"], marks, len(sums))
    rate = counts.n.sum() / periods.years
    return Series(Residuals(baseline, sums), 4 * rate * (USUAL_SD / (sigma or 1)) ** 2), sigma


def _is_bent(fit: CategoryFit) -> bool:
    return fit.baseline.terms["trend"].shape[1] > 1 or bool(fit.history.jumps)

"""The posterior of the counts, and the models of the paper's kind that are nearest to it.

Such a model has one memory a category, so it is matched at a year: each category gets the
posterior's variance there, and each pair its covariance. The fitted model stands for the centre of
the posterior, and a drawn one for one of its draws.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ..._base.finding import NOTABLE, Finding
from ..._base.validate import Array
from ..._model import Category, Model, Poisson, ShotNoise, shared_kernel
from ...severity import Unit
from ..counts import (
    FALSE_DISCOVERIES,
    FrequencyFit,
    false_discovery,
    matched_windows,
    nearest_clusters,
)
from ..series import DRAWS, ENDS, Picks
from .pairs import MANY, Pairs
from .shocks import feasible_shocks
from .table import square

LEAST = 0.003  # clustering that adds a smaller share to a year's variance is none
FAINT = 0.05  # the same in a draw, which would else hold hundreds of shocks for each loss
MOST_PAIRS = MANY * (MANY - 1) // 2  # keep a c of their own, and any others take their mean
BUSIER = 4  # to carry a covariance, a variance may grow by at most so many times as much
SLACK = 0.02  # of correlation: a model that misses an interval by less gets no warning


class Counts:
    """How the numbers of losses vary and co-vary.

    Attributes:
        pairs: The posterior.
        shared: By pair, whether it is shown to move together at some window, allowing for the
            number of pairs.
    """

    def __init__(self, timing: FrequencyFit) -> None:
        self.timing = timing
        self._fits = [*timing.categories.values()]
        self.pairs = Pairs([x.series for x in self._fits])
        self._windows = matched_windows(timing.record.periods.width)

        # The axes are draw, window, and pair or category.
        self._corr = np.stack([self.pairs.moments(x).corr.T for x in self._windows], axis=1)
        self._excess = np.stack([x.excess for x in self._fits], axis=2)
        z = np.max(self._corr.mean(axis=0) / (self._corr.std(axis=0) + 1e-12), axis=0)
        self._p_values = np.minimum(len(self._windows) * special.ndtr(-z), 1)
        self._adjusted = false_discovery(self._p_values)
        self._low, self._high = np.quantile(self._corr[:, 0], ENDS, axis=0)
        self.shared = self._adjusted <= FALSE_DISCOVERIES
        self._carried = self.shared | (self._low > 0)  # the pairs to which a model must do justice

    @cached_property
    def model(self) -> Model:
        """A category is Poisson unless it is shown to cluster, or to move with another."""
        clustered = np.array([x.clustered for x in self._fits])
        clustered[self.pairs.places[:, self._carried]] = True
        excess = np.median(self._excess, axis=0).clip(LEAST) * clustered
        return self._nearest(self.timing.rates, excess, self._corr.mean(axis=0))

    def draw(self, rng: np.random.Generator) -> Model:
        (i,), (rates,) = self._picks(1, rng)
        excess = self._excess[i] * (self._excess[i, 0] >= FAINT)
        return self._nearest(rates, excess, self._corr[i * self.pairs.size // DRAWS])

    def matching(self, means: Array, excess: Array, corr: Array) -> Model:
        """A model whose counts over a year have these moments. Its clusters take no time."""
        rows = len(self._windows), 1
        return self._nearest(means, np.tile(excess, rows), np.tile(corr, rows))

    def draw_moments(self, n: int, window: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of the mean counts in a window, and of their covariance beyond Poisson's."""
        picks, rates = self._picks(n, rng)
        V = np.transpose([x.series.variance(window)[picks] for x in self._fits])
        corr = self.pairs.moments(window).corr.T[picks * self.pairs.size // DRAWS]
        means = rates * window
        size = len(self._fits)
        sd = np.sqrt(V * means)
        cov = square(corr, size) * sd[:, :, None] * sd[:, None]
        return means, cov - means[:, None] * np.eye(size)

    def _picks(self, n: int, rng: np.random.Generator) -> tuple[Picks, Array]:
        """Evenly spread places in the posterior, and rates with the errors that go with them."""
        picks = rng.permutation((np.arange(n) + rng.random()) * DRAWS / n).astype(int)
        v = np.column_stack([x.rate.variances[picks] for x in self._fits])
        return picks, self.timing.rates * np.maximum(rng.gamma(1 / v, v), 1e-6)

    def _nearest(self, rates: Array, excess: Array, corr: Array) -> Model:
        """``excess`` and ``corr`` have a row a window."""
        j, k = self.pairs.places
        size = len(rates)
        cov = corr * np.sqrt(rates[j] * (1 + excess[:, j]) * rates[k] * (1 + excess[:, k]))

        # Only clusters can be shared, so a pair that is carried gets what its covariance needs.
        # But a busy category is not made to vary wildly for the sake of a thin one.
        partners = np.maximum(rates, rates[:, None] / BUSIER)
        needed = square(cov * self._carried, size) * (1 - np.eye(size)) / partners
        excess = np.maximum(excess, needed.max(axis=2))
        s, tau = nearest_clusters(excess.T.clip(LEAST), self._windows)
        clustered = excess[0] >= LEAST
        gamma = rates / s

        linked = np.flatnonzero(clustered[j] & clustered[k])
        c = np.zeros(len(j))
        most = self._most(rates, s, tau)
        c[linked] = cov[0, linked] / most[linked]
        if len(rest := linked[np.argsort(-corr[0, linked], kind="stable")[MOST_PAIRS:]]):
            c[rest] = cov[0, rest].sum() / most[rest].sum()

        names = [*self.timing.categories]
        categories = {}
        for i, name in enumerate(names):
            clusters = ShotNoise(s[i] / tau[i], tau[i], gamma[i])
            categories[name] = Category(clusters if clustered[i] else Poisson(rates[i]), Unit())
        return Model(categories, shocks=feasible_shocks(square(c.clip(0, 1), size), gamma, names))

    def _most(self, rates: Array, s: Array, tau: Array) -> Array:
        """Each pair's yearly covariance at c = 1."""
        j, k = self.pairs.places
        gamma = rates / s
        return np.minimum(gamma[..., j], gamma[..., k]) * shared_kernel(1, s / tau, tau)[..., j, k]

    @cached_property
    def frequencies(self) -> pd.DataFrame:
        return self.timing.table([x.frequency for x in self.model.categories.values()])

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """A row a pair of clustered categories. ``c`` is that of the model, and never negative."""
        j, k = self.pairs.places
        rates = self.timing.rates
        names = self.frequencies.index
        excess = self._excess[:: DRAWS // self.pairs.size].clip(LEAST)
        sd = np.sqrt(rates * (1 + excess[:, 0]))
        most = self._most(rates, *nearest_clusters(excess.swapaxes(1, 2), self._windows))
        draws = np.clip(self._corr[:, 0] * sd[:, j] * sd[:, k] / most, -1, 1)
        low, high = np.quantile(draws, ENDS, axis=0)
        c = self.model.c.to_numpy()[j, k]
        columns = {"first": names[j], "second": names[k], "c": c}
        columns |= {"c_low": np.minimum(low, c), "c_high": np.maximum(high, c)}
        columns |= {"p_value": self._p_values, "p_adjusted": self._adjusted, "shared": self.shared}
        clustered = (self.frequencies["model"] == "shot noise").to_numpy()
        return pd.DataFrame(columns)[clustered[j] & clustered[k]].reset_index(drop=True)

    def findings(self) -> Iterator[Finding]:
        """Where the model's yearly correlation lies outside the interval."""
        names = self.frequencies.index
        corr = self.model.corr(1).to_numpy()[*self.pairs.places]
        for case, missed, effect in [
            ("too few", corr < self._low - SLACK, NOTABLE),
            ("too many", corr > self._high + SLACK, 0),
        ]:
            places = self.pairs.places[:, missed]
            if pairs := [f"{names[j]} with {names[k]}" for j, k in places.T]:
                concerned = names[np.unique(places)]
                yield Finding(f"shared shocks: {case}", effect, concerned, pairs=pairs)

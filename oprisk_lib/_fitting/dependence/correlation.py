"""The correlation of two categories' totals: a part from counts, and a part from sizes.

In units of λμ², the variance of a category's total over a window T is

    V = κ T + s g(T, τ) + σ² s′ g(T, τ′),

with κ = E[S²]/μ², the counts' s and τ, and the sizes' s′, τ′ and σ. The counts add

    r √(s₁s₂) (τ₁g₁ + τ₂g₂) / (τ₁ + τ₂)

to the covariance, and the sizes the same with primes, times σ₁σ₂. Each part is divided by √(V₁V₂).
Here σ is that of a score, times how far the category's total follows its level.
"""

from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import g
from ..frequency import DRAWS, STRENGTHS, TAUS, Baseline, FrequencyFit, Series
from ..movement import USUAL_SD, Movement
from ..sampling import ENDS
from .pairs import CANDIDATES, COUNTS, FEW_CANDIDATES, MANY, SIZES, Sharing, posterior

COLUMNS = ["corr", "corr_low", "corr_high", "from_counts", "from_sizes"]


def size_series(counts: Baseline, events: pd.DataFrame) -> tuple[Series, float]:
    """The sums of the losses' scores of size, and the standard deviation σ of one score.

    The sums are scaled to have the luck of the counts, and laid on the same mean. A level with the
    standard deviation d then gives s′ = 2τ′λ d²/σ².
    """
    periods, baseline = counts.periods, replace(counts, e=counts.m, terms={})
    events = events[periods.exposure[periods.place(events["date"])] > 0]
    y, sums, sigma = events["score"].to_numpy(), np.zeros(len(periods.starts)), 0.0
    if len(y) > 1 and (sigma := float(y.std())):
        marks = (y - y.mean()) / sigma * np.sqrt(counts.n.sum() / len(y))
        sums += np.bincount(periods.place(events["date"]), marks, len(sums))
    rate = counts.n.sum() / periods.years
    d = (sigma or 1) * np.sqrt(STRENGTHS[:, None] / (2 * TAUS * rate))
    prior = d * np.exp(-((d / USUAL_SD) ** 2) / 2)  # half-normal, on a grid even in log d
    return Series(baseline, baseline.m + periods.binned(sums), prior), sigma


class Part:
    """Every pair's posterior for counts, or for sizes. Arrays run over series, pair and draw."""

    def __init__(self, series: list[Series], sigmas: list[float], prior: Sharing) -> None:
        n = CANDIDATES if len(series) <= MANY else FEW_CANDIDATES
        pairs = [posterior(x, y, prior, n)[0] for x, y in combinations(series, 2)]
        s, self._tau, self._r = (np.stack(x, axis=-2) for x in zip(*pairs, strict=True))
        self._s = STRENGTHS[s] * np.transpose([*combinations(sigmas, 2)])[..., None] ** 2

    def moments(self, window: float) -> tuple[Array, Array]:
        """What it adds to the covariance, and to the two variances."""
        s, slow = self._s, g(window, TAUS)[self._tau]
        mean_g = np.average(slow, axis=0, weights=TAUS[self._tau])
        return self._r * np.sqrt(s[0] * s[1]) * mean_g, s * slow


class Correlation:
    """Every pair's correlation."""

    def __init__(self, timing: FrequencyFit, movement: Movement) -> None:
        self._fits, self._movement = timing.categories, movement

    @cached_property
    def _counts(self) -> Part:
        return Part([x.series for x in self._fits.values()], [1] * len(self._fits), COUNTS)

    @cached_property
    def _sizes(self) -> Part:
        events = self._movement.events.assign(score=self._movement.scores).dropna()
        series, sigmas = [], []
        for name, x in self._fits.items():
            found, sigma = size_series(x.baseline, events[events["category"] == name])
            series.append(found)
            sigmas.append(sigma * self._movement.reach([name]))
        return Part(series, sigmas, SIZES)

    def table(self, window: float, kappas: Array | None = None) -> pd.DataFrame:
        """Each pair's posterior mean, its 95% interval, and the mean of each part.

        ``kappas`` holds draws of κ, a column a category. Without it the totals are counts.
        """
        names = pd.DataFrame(combinations(self._fits, 2), columns=["first", "second"])
        if names.empty:
            return names.astype(str).reindex(columns=[*names, *COLUMNS])
        of_counts, V = self._counts.moments(window)
        of_sizes = np.zeros_like(of_counts)
        if kappas is None:
            V += window
        else:
            shuffle = np.random.default_rng(0).permutation(DRAWS)  # the parts are independent
            of_sizes, more = (x[..., shuffle] for x in self._sizes.moments(window))
            pairs = np.array(np.triu_indices(len(self._fits), 1))
            V += more + window * kappas[:DRAWS].T[pairs]
        parts = np.array([of_counts, of_sizes]) / np.sqrt(V[0] * V[1])
        corr = parts.sum(axis=0)
        mean, (low, high) = corr.mean(axis=1), np.quantile(corr, ENDS, axis=1)
        columns = mean, np.minimum(low, mean), np.maximum(high, mean), *parts.mean(axis=2)
        return names.assign(**dict(zip(COLUMNS, columns, strict=True)))

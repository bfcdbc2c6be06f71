"""The correlation of two categories' totals: a part from counts, and a part from sizes.

In units of λμ², the variance of a category's total over a window T is

    V = κ T + s g(T, τ) + σ² s′ g(T, τ′),

with κ = E[S²]/μ², the counts' s and τ, and the sizes' s′, τ′ and σ. The counts add

    r √(s₁s₂) (τ₁g₁ + τ₂g₂) / (τ₁ + τ₂)

to the covariance, and the sizes the same with primes, times σ₁σ₂. Each part is divided by √(V₁V₂).
"""

from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import g
from ..frequency import FrequencyFit
from .pairs import CANDIDATES, COUNTS, SAMPLE, SIZES, Sharing, posterior
from .series import STRENGTHS, TAUS, Series, count_series, size_series

MANY = 16  # past this many categories, a pair gets an eighth of the candidates
COLUMNS = ["corr", "corr_low", "corr_high", "from_counts", "from_sizes"]


class Part:
    """Every pair's posterior for counts, or for sizes. Arrays run over series, pair and sample."""

    def __init__(self, series: list[Series], prior: Sharing) -> None:
        n = CANDIDATES if len(series) <= MANY else CANDIDATES // 8
        samples = [posterior(x, y, prior, n) for x, y in combinations(series, 2)]
        s, self._tau, self._r = (np.stack(x, axis=-2) for x in zip(*samples, strict=True))
        sigmas = np.transpose([*combinations([x.sigma for x in series], 2)])
        self._s = STRENGTHS[s] * sigmas[..., None] ** 2

    def moments(self, window: float) -> tuple[Array, Array]:
        """What it adds to the covariance, and to the two variances."""
        s, slow = self._s, g(window, TAUS)[self._tau]
        mean_g = np.average(slow, axis=0, weights=TAUS[self._tau])
        return self._r * np.sqrt(s[0] * s[1]) * mean_g, s * slow


class Correlation:
    """Every pair's correlation, given each event's score of size, or NaN."""

    def __init__(self, timing: FrequencyFit, events: pd.DataFrame, scores: Array) -> None:
        self._timing, self._events = timing, events.assign(score=scores).dropna()

    @cached_property
    def _counts(self) -> Part:
        return Part([count_series(fit) for fit in self._timing.categories.values()], COUNTS)

    @cached_property
    def _sizes(self) -> Part:
        series = []
        for name, fit in self._timing.categories.items():
            own = self._events[self._events["category"] == name]
            periods = self._timing.periods.place(own["date"])
            series.append(size_series(fit, own["score"].to_numpy(), periods))
        return Part(series, SIZES)

    def table(self, window: float, kappas: Array | None = None) -> pd.DataFrame:
        """Each pair's posterior mean, its 95% interval, and the mean of each part.

        ``kappas`` holds draws of κ, a column a category. Without it the totals are counts.
        """
        names = pd.DataFrame(combinations(self._timing.categories, 2), columns=["first", "second"])
        if names.empty:
            return names.astype(str).reindex(columns=[*names, *COLUMNS])
        of_counts, variances = self._counts.moments(window)
        of_sizes = np.zeros_like(of_counts)
        if kappas is None:
            variances += window
        else:
            shuffle = np.random.default_rng(0).permutation(SAMPLE)  # the parts are independent
            of_sizes, more = (x[..., shuffle] for x in self._sizes.moments(window))
            pairs = np.array(np.triu_indices(kappas.shape[1], 1))
            variances += more + window * np.resize(kappas, (SAMPLE, kappas.shape[1])).T[pairs]
        parts = np.array([of_counts, of_sizes]) / np.sqrt(variances[0] * variances[1])
        corr = parts.sum(axis=0)
        mean, (low, high) = corr.mean(axis=1), np.quantile(corr, [0.025, 0.975], axis=1)
        columns = mean, np.minimum(low, mean), np.maximum(high, mean), *parts.mean(axis=2)
        return names.assign(**dict(zip(COLUMNS, columns, strict=True)))

"""Changes that no smooth trend describes: jumps, and the fall that late reporting makes.

With them the mean count is m = e R(age) exp(trend + jumps). R is the share of losses reported by
an age: a share q of them is delayed, by a time with a Weibull law, so R = 1 − q exp(−(age/θ)^k).

The Poisson likelihood picks the best change of each kind. Each is then set against a trend alone
by Whittle's deviance, with clustering fitted afresh to what it leaves, plus a price: TERM for each
coefficient, JUMP for a date, and 2 log N for one that was the best of N independent tries.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._base.validate import Array
from ..series import Baseline, Spectrum, Whittle, regress

FEWEST_EVENTS, FEWEST_BINS = 20, 4  # with fewer, no change could earn its price
MOST_CHANGES = 3  # any more are left to the trend and the clustering
TERM = 4  # the 5% point of one coefficient
JUMP = 10  # the price of choosing its date: a judgement, and no count of the dates tried
CURVES = 3  # the independent tries that the search for R amounts to
SHORTEST_DELAY, LONGEST_DELAY = 0.05, 5  # years: an earlier fall is not put down to late reporting
DELAYED, SHAPES, DELAYS = (0.999, 0.6), (1, 2, 6), 16  # the q and k tried, and the number of θ
COMPLETE = 0.9  # a bin counts as settled once this share of its losses is in


@dataclass(frozen=True, eq=False)
class Changes:
    jumps: dict[int, float]  # the factor on the rate, by the first bin that it applies to
    R: Array | None = None  # by bin


def find_changes(baseline: Baseline, tries: int = 1, usual: Array | None = None) -> Changes:
    """Add the best change for as long as it earns its price.

    This record is one of ``tries``. The bank's ``usual`` R stands unless its counts speak against.
    """
    if baseline.n.sum() < FEWEST_EVENTS or baseline.active.sum() < FEWEST_BINS:
        return Changes({}, usual)
    search, found = _Search(baseline, tries, usual), Changes({})
    for _ in range(MOST_CHANGES):
        rivals = [*search.rivals(found)]
        fits = [search.fit(changes, degree) for changes, degree, _ in rivals]
        costs = search.deviance(np.array([m for m, _ in fits]))
        best = np.argmin(costs + [price + TERM * degree for _, degree, price in rivals])
        if rivals[best][0] is found:  # no new change beats a trend alone
            break
        found = fits[best][1]
    return found


class _Search:
    """One record's active bins, and the means that different changes would give them."""

    def __init__(self, baseline: Baseline, tries: int, usual: Array | None) -> None:
        self.tries, self.usual, self.grid = tries, usual, Whittle(Spectrum(baseline))
        self.bins = bins = np.flatnonzero(baseline.active)
        self.n, self.e = baseline.n[bins], (baseline.m / baseline.factors("trend"))[bins]
        self.trend = baseline.X[bins, : baseline.columns("trend").stop]

        width, years = baseline.periods.width, baseline.periods.years
        self.apart = max(round(1 / width), 2)  # bins between jumps, or a jump and an end
        age = width * np.maximum(bins[-1] + 0.5 - np.arange(len(baseline.n)), 0)
        delays = max(width / 2, SHORTEST_DELAY), max(width, min(years / 2, LONGEST_DELAY))
        settled = np.geomspace(*delays, DELAYS)[:, None]  # the age at which R is COMPLETE
        left = (1 - COMPLETE) / np.array(DELAYED)
        shapes = product(zip(DELAYED, left, strict=True), SHAPES)
        powers = {k: (age / settled) ** k for k in SHAPES}
        self.curves = np.vstack([1 - q * np.exp(np.log(x) * powers[k]) for (q, x), k in shapes])

    def fit(self, changes: Changes, degree: int) -> tuple[Array, Changes]:
        """The mean of each bin, and the changes with the sizes of their jumps refitted."""
        e = self.e if changes.R is None else self.e * changes.R[self.bins]
        X = self._design(changes, degree)
        beta, _ = regress(X, self.n, e)
        jumps = dict(zip(changes.jumps, np.exp(beta[degree + 1 :]).tolist(), strict=True))
        return e * np.exp(X @ beta), replace(changes, jumps=jumps)

    def deviance(self, means: Array) -> Array:
        return self.grid.least_deviance(self.grid.spectrum.transform(self.n - means))

    def rivals(self, found: Changes) -> Iterator[tuple[Changes, int, float]]:
        """Changes, a degree of trend and a price. A new change gets a straight trend at most."""
        for degree in range(self.trend.shape[1]):
            yield found, degree, 0
            if degree > 1:
                continue
            m, _ = self.fit(found, degree)
            if found.R is None and self.usual is not None:  # here it is leaving R out that pays
                yield replace(found, R=self.usual), degree, -TERM - 2 * np.log(CURVES)
            if found.R is None:
                late = replace(found, R=self._best_curve(m))
                yield late, degree, TERM + 2 * np.log(CURVES * self.tries)
            if at := self._best_jump(m, found, degree):
                jumped = replace(found, jumps=found.jumps | {at: 1.0})
                yield jumped, degree, TERM + JUMP + 2 * np.log(self.tries)

    def _design(self, changes: Changes, degree: int) -> Array:
        return np.c_[self.trend[:, : degree + 1], self.bins[:, None] >= list(changes.jumps)]

    def _best_jump(self, m: Array, found: Changes, degree: int) -> int:
        """The settled bin with the highest score statistic for a jump, or 0 if none is free."""
        places, X = np.arange(len(m)), self._design(found, degree)
        end = len(m) if found.R is None else np.sum(found.R[self.bins] >= COMPLETE)
        taken = np.r_[0, end, self.bins.searchsorted(list(found.jumps))]
        free = (abs(places[:, None] - taken).min(axis=1) >= self.apart) & (places < end)

        slopes = X * m[:, None]
        score, variance, overlap = (x[::-1].cumsum(axis=0)[::-1] for x in (self.n - m, m, slopes))
        variance -= np.sum(overlap @ np.linalg.pinv(X.T @ slopes) * overlap, axis=1)
        return int(self.bins[np.argmax(free * score**2 / np.maximum(variance, 1))] * free.any())

    def _best_curve(self, m: Array) -> Array:
        means = m * self.curves[:, self.bins]
        return self.curves[np.argmax(np.log(means / means.sum(axis=1, keepdims=True)) @ self.n)]

"""Changes that no smooth trend describes: jumps, and the fall that late reporting makes.

With them the mean count is m = e R(age) exp(trend + jumps). R is the share of losses reported by
an age: a share q of them is delayed, by a time with a Weibull law, so R = 1 − q exp(−(age/θ)^k).

The Poisson likelihood picks the best change of each kind. Each is then set against a trend alone
by Whittle's deviance, with clustering fitted afresh to what it leaves, plus a price: TERM for each
coefficient, JUMP for a date, and 2 log N for one that was the best of N independent tries.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from ..._base.validate import Array
from ..record import COMPLETE
from ..series import Baseline, Spectrum, Whittle, best_step, regress

FEWEST_EVENTS = 20  # with fewer, no change could earn its price
FEWEST_BINS = 4
MOST_CHANGES = 3  # any more are left to the trend and the clustering
TERM = 4  # the 5% point of one coefficient
JUMP = 10  # the price of choosing its date: a judgement, and no count of the dates tried
CURVES = 3  # the independent tries that the search for R amounts to
SHORTEST_DELAY = 0.05  # years
LONGEST_DELAY = 5  # years: an earlier fall is not put down to late reporting
DELAYED = (0.999, 0.6)  # the q tried
SHAPES = (1, 2, 6)  # the k tried
DELAYS = 16  # the number of θ tried
BURST = 2.1  # years: a rise and a fall that are so close are one burst, and left to the clustering


@dataclass(frozen=True, eq=False)
class Changes:
    jumps: dict[int, float]  # the factor on the rate, by the first bin that it applies to
    R: Array | None = None  # by bin


def find_changes(baseline: Baseline, tries: int = 1, late: bool = False) -> Changes:
    """Add the best change for as long as it earns its price.

    This record is one of ``tries``. R is sought only if reporting may be ``late``.
    """
    found = Changes({})
    if baseline.n.sum() < FEWEST_EVENTS or baseline.active.sum() < FEWEST_BINS:
        return found
    search = _Search(baseline, tries, late)
    for _ in range(MOST_CHANGES):
        rivals = [*search.rivals(found)]
        fits = [search.fit(changes, degree) for changes, degree, _ in rivals]
        costs = search.deviance(np.array([m for m, _ in fits]))
        best = np.argmin(costs + [price + TERM * degree for _, degree, price in rivals])
        if rivals[best][0] is found:  # no new change beats a trend alone
            break
        found = fits[best][1]

    for (at, rise), (until, fall) in pairwise(sorted(found.jumps.items())):
        brief = (until - at) * baseline.periods.width < BURST
        if brief and abs(np.log(rise * fall)) < np.log(rise) / 2:
            del found.jumps[at], found.jumps[until]
            break
    return found


class _Search:
    """One record's active bins, and the means that different changes would give them."""

    def __init__(self, baseline: Baseline, tries: int, late: bool) -> None:
        self.baseline = baseline
        self.tries = tries
        self.late = late
        self.grid = Whittle(Spectrum(baseline))
        self.bins = np.flatnonzero(baseline.active)
        self.n = baseline.n[self.bins]
        self.e = (baseline.m / baseline.factors("trend"))[self.bins]
        self.trend = baseline.X[self.bins, : baseline.columns("trend").stop]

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
            if self.late and found.R is None:
                yield replace(found, R=self._best_curve(m)), degree, TERM + 2 * np.log(CURVES)
            if at := self._best_jump(m, found, degree):
                jumped = replace(found, jumps=found.jumps | {at: 1.0})
                yield jumped, degree, TERM + JUMP + 2 * np.log(self.tries)

    def _design(self, changes: Changes, degree: int) -> Array:
        return np.c_[self.trend[:, : degree + 1], self.bins[:, None] >= list(changes.jumps)]

    def _best_jump(self, m: Array, found: Changes, degree: int) -> int:
        """The best settled bin that is a year from each end and each jump, or 0 if none is."""
        places = np.arange(len(m))
        end = len(m) if found.R is None else np.sum(found.R[self.bins] >= COMPLETE)
        taken = np.r_[0, end, self.bins.searchsorted(list(found.jumps))]
        apart = max(round(1 / self.baseline.periods.width), 2)
        free = (abs(places[:, None] - taken).min(axis=1) >= apart) & (places < end)
        at = best_step(self.n - m, m, free, self._design(found, degree))
        return at and int(self.bins[at])

    def _best_curve(self, m: Array) -> Array:
        periods = self.baseline.periods
        age = periods.width * np.maximum(self.bins[-1] + 0.5 - np.arange(periods.bins), 0)
        shortest = max(periods.width / 2, SHORTEST_DELAY)
        longest = max(periods.width, min(periods.years / 2, LONGEST_DELAY))
        settled = np.geomspace(shortest, longest, DELAYS)[:, None]  # the age at which R is COMPLETE
        curves = np.vstack(
            [
                1 - q * ((1 - COMPLETE) / q) ** ((age / settled) ** k)
                for q, k in product(DELAYED, SHAPES)
            ]
        )
        means = m * curves[:, self.bins]
        return curves[np.argmax(np.log(means / means.sum(axis=1, keepdims=True)) @ self.n)]

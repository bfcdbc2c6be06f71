"""How far each pair of series moves together: the posterior of its correlation q in each octave.

In the fastest octave q has a prior about 0, of unknown width. On the way to slower ones each
series' variance F grows, and the new parts have a correlation r. With u = F_a / F, the share that
was there at an earlier octave a,

    q = q_a √(u₁u₂) + r √((1 − u₁)(1 − u₂)).

At any octave the pair may start afresh, with a new r. Two waves X and Y with the variance 1,
compared at the pair's ``lag``, add to the deviance

    log(1 − q²) + (q²X² + q²Y² − 2qXY) / (1 − q²).

A particle filter (Gordon, Salmond and Smith, 1993) weighs such paths, from the fastest octave to
the slowest.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..._base.validate import Array
from ..series import DRAWS, Picks, Series, evenly, weights
from .lag import filtered, find_lag
from .lumps import EDGE, lumpy_errors

MANY = 16  # categories: past this, whatever grows with the number of pairs is cut down for speed
# Particles: at a time, which bounds memory, and the least and the most for one pair.
BUDGET = 1 << 17
FEWEST = 256
MOST = 8192
FEW_DRAWS = 100  # are kept past MANY categories
LEAN = 0.8  # a draw leans as if so many of the waves had been seen, which leaves it room to err
SILENT = 0.01  # of its usual variance: a series with less, while the other was kept, says nothing

AFRESH = 0.08  # the chance of a new start, at each octave
# The kinds of r run from opposed to nearly all shared, and the middle one is exactly 0. These are
# the ends of their ranges, and their chances. A level of sizes is mostly shared or wholly own.
R_ENDS = np.array([-1, -0.9, 0, 0, 0.9, 1])
COUNTS = np.array([0.17, 0.15, 0.08, 0.25, 0.35])
SIZES = np.array([0.03, 0.04, 0.23, 0.15, 0.55])
PRIOR_PAIRS = 6  # the chances of the kinds count as so many pairs, beside the bank's other pairs
ROUNDS = 100  # of learning those chances


class Evidence(NamedTuple):
    """By pair and octave: the number of waves, and the sums of their squares and products."""

    nu: Array
    XX: Array
    YY: Array
    XY: Array


class Moments(NamedTuple):
    """Of a window's totals, beside the Poisson variance. Axes: series, pair, draw."""

    cov: Array
    variances: Array

    @property
    def corr(self) -> Array:
        return self.cov / np.sqrt(self.variances[0] * self.variances[1])


class Paths(NamedTuple):
    """Draws of each pair's path. Axes: pair, draw, octave."""

    C: Array  # the covariance, q √(F₁F₂)
    draws: Picks  # the draw of F, which is the same in all octaves
    kinds: Picks  # of r, in the octave that weighs most at a year


class Pairs:
    """The posterior of every pair, in the order of ``np.triu_indices``.

    A pair gets at ``most`` so many particles.

    Attributes:
        places: The two series of each pair, in two rows.
        lags: The periods by which the second follows the first.
        size: The number of draws. They are in the order of the series' own.
    """

    def __init__(self, series: Sequence[Series], prior: Array = COUNTS, most: int = MOST) -> None:
        self.series = series
        self.places = np.array(np.triu_indices(len(series), 1))
        self.lags = np.array([find_lag(*x) for x in combinations(map(filtered, series), 2)], int)
        self.size = DRAWS if len(series) <= MANY else FEW_DRAWS
        self._last: dict[float, Moments] = {}

        count = len(self.lags)
        rng = np.random.default_rng(0)
        n = np.clip(BUDGET // max(count, 1), FEWEST, most)
        self._C = np.empty((count, self.size, series[0].F.shape[1]), np.float32)
        self._draws, kinds = np.empty((2, count, self.size), int)
        # The random numbers are dealt out in an order that the categories' names do not change.
        keys = np.array([abs(x.residuals.values).sum() / x.F[0, 0] ** 0.5 for x in series])
        order = np.argsort(keys[self.places].sum(axis=0), kind="stable")
        for at in range(0, count, BUDGET // n):
            some = order[at : at + BUDGET // n]
            first, second = ([series[j] for j in row] for row in self.places[:, some])
            paths = _filter(first, second, self.lags[some], prior, (n, self.size), rng)
            self._C[some], self._draws[some], kinds[some] = paths
        if count > 1:
            rows = np.arange(count)[:, None]
            kept = evenly(_pooled(kinds, prior), self.size)
            self._C = self._C[rows, kept]
            self._draws = self._draws[rows, kept]

    def moments(self, window: float) -> Moments:
        if window not in self._last:
            self._last = {window: self._moments(window)}
        return self._last[window]

    def _moments(self, window: float) -> Moments:
        each = np.array([x.variance(window) for x in self.series])
        cov = np.empty(self._draws.shape)
        for lag in np.unique(self.lags):
            cov[self.lags == lag] = self.series[0].over(window, self._C[self.lags == lag], lag)
        exact = Moments(cov, each[self.places[..., None], self._draws])
        scores = np.random.default_rng(0).normal(size=self.size // 2)
        errors = np.outer(
            lumpy_errors(self.series, window, exact.corr.mean(axis=1)), np.r_[scores, -scores]
        )
        corr = np.tanh(np.arctanh(exact.corr.clip(-EDGE, EDGE)) + errors)
        return Moments(corr * np.sqrt(exact.variances.prod(axis=0)), exact.variances)


def _evidence(x: Series, y: Series, lag: int) -> Evidence:
    """From the periods in which x was kept, and y was ``lag`` periods later."""
    later = np.arange(len(x.residuals.observed)) + lag
    both = x.residuals.observed & np.isin(later, np.flatnonzero(y.residuals.observed))
    if both.any():
        X = x.residuals.waves(both)
        Y = y.residuals.waves(np.roll(both, lag))
        found = Evidence(np.minimum(X.nu, Y.nu), X.products(X), Y.products(Y), X.products(Y))
        powers = found.XX.sum() / x.F[:, 0].mean(), found.YY.sum() / y.F[:, 0].mean()
        if min(powers) > SILENT * found.nu.sum():
            return found
    return Evidence(*np.zeros((4, x.F.shape[1])))


def _filter(
    first: list[Series],
    second: list[Series],
    lags: Picks,
    prior: Array,
    sizes: tuple[int, int],
    rng: np.random.Generator,
) -> Paths:
    """``sizes`` are the numbers of particles, and of draws. Arrays run over pairs and particles."""
    F1 = np.array([x.F for x in first])
    F2 = np.array([x.F for x in second])
    sums = np.stack([*map(_evidence, first, second, lags)], axis=1)
    _, pairs, octaves = sums.shape
    n, size = sizes
    rows = np.arange(pairs)[:, None]
    draw = np.tile(np.arange(n) * DRAWS // n, (pairs, 1))
    a = np.zeros((pairs, n), int)
    q_a: Array = np.zeros((pairs, n))
    quantile: Array = np.zeros((pairs, n))

    history = []
    for b in range(octaves):
        evidence = Evidence(*sums[:, :, b, None])
        f1 = F1[rows, draw, b]
        f2 = F2[rows, draw, b]
        if b == 0:
            q, deviance = _first_q(evidence, a.shape, rng)
        else:
            afresh = rng.random(a.shape) < (AFRESH if b > 1 else 1)
            a[afresh] = b - 1
            q_a[afresh] = q[afresh]
            quantile[afresh] = rng.random(afresh.sum())
            r = np.interp(quantile, np.r_[0, prior.cumsum()], R_ENDS)
            u1 = np.minimum(F1[rows, draw, a] / f1, 1)
            u2 = np.minimum(F2[rows, draw, a] / f2, 1)
            q = np.clip(q_a * np.sqrt(u1 * u2) + r * np.sqrt((1 - u1) * (1 - u2)), -EDGE, EDGE)
            deviance = np.zeros(a.shape)
        deviance += gain(q, f1, f2, evidence)

        likelihood = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)
        parents = evenly(likelihood, n if b < octaves - 1 else size) + n * rows
        history.append((q * np.sqrt(f1 * f2), quantile, parents))
        draw, a = (x.take(parents) for x in (draw, a))
        q, q_a, quantile = (x.take(parents) for x in (q, q_a, quantile))

    line = np.arange(pairs * size).reshape(pairs, size)
    paths = []
    for C, quantile, parents in reversed(history):
        line = parents.take(line)
        paths.append((C.take(line), quantile.take(line)))
    C, quantiles = np.stack(paths[::-1], axis=-1)
    year = weights(first[0].residuals.step, 1).argmax()
    return Paths(C, draw, prior.cumsum()[:-1].searchsorted(quantiles[..., year]))


def _first_q(evidence: Evidence, shape: Any, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draws that lean towards the waves, and the deviance that undoes that.

    The prior of artanh q is normal, with any width from the record's own error up to 1.
    """
    nu, XX, YY, XY = evidence
    width = np.maximum(nu, 1) ** (-rng.random(shape) / 2)
    seen = np.arctanh(np.clip(XY / np.sqrt(XX * YY + 1e-300), -EDGE, EDGE))
    narrower = 1 + width**2 * LEAN * np.maximum(nu - 2, 0)
    noise = rng.normal(size=shape)
    z = (1 - 1 / narrower) * seen + width / np.sqrt(narrower) * noise
    return np.tanh(z).clip(-EDGE, EDGE), np.log(narrower) + (z / width) ** 2 - noise**2


def gain(q: Array, F1: Array, F2: Array, evidence: Evidence) -> Array:
    """The deviance of an octave's waves, less that with q = 0."""
    nu, XX, YY, XY = evidence
    squares = q * (XX / F1 + YY / F2) - 2 * XY / np.sqrt(F1 * F2)
    return nu * np.log1p(-(q**2)) + q * squares / (1 - q**2)


def _pooled(kinds: Picks, prior: Array) -> Array:
    """Weights for each pair's draws that swap the prior of its kind for what the others show."""
    likelihood = np.mean(kinds[..., None] == np.arange(len(prior)), axis=1) / prior
    learned = prior
    for _ in range(ROUNDS):
        chances = learned * likelihood
        chances /= chances.sum(axis=1, keepdims=True)
        learned = PRIOR_PAIRS * prior + chances.sum(axis=0) - chances
    return np.take_along_axis(learned / prior, kinds, axis=1)

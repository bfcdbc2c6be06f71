"""One category's counts or sizes as waves, and what they say of its own slow swings.

The values of each week are written as cosine waves, in units of the luck of single losses. A wave
of speed ω is taken as normal (Whittle's likelihood), with the variance

    F = 1 + s H,      H = 1 / (1 + ω²τ²),

for a strength s and a memory τ. For counts s is the cluster size aτ. For sizes, a level with the
standard deviation d gives s = 2τλ d²/σ², where σ is the spread of a single loss's log size.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..._model import g
from ..frequency import Baseline, CategoryFit, Grid, Mask, Picks, Spectrum, calibrated
from ..movement import USUAL_SD

TAUS = np.geomspace(0.002, 2.5, 20)  # years: from a day, to what ten years can tell from a trend
STRENGTHS = np.geomspace(0.003, 3e4, 80)
# Clustering's share of a year's variance of counts has this beta prior, which is nearly the arcsine
# law. It leans to large shares, since a record that is short for its memory understates them.
SHARE = (0.7, 0.3)


@dataclass(frozen=True, eq=False)
class Series:
    """Values by bin. ``prior`` and ``likelihood`` have a row for each s and a column for each τ."""

    baseline: Baseline
    spectrum: Spectrum
    values: Array
    prior: Array  # of s, given τ
    likelihood: Array
    sigma: float = 1  # what one unit of the values stands for

    @cached_property
    def waves(self) -> Array:
        return self.spectrum.coefficients(self.values)

    @cached_property
    def power(self) -> Array:
        """The mean square of the waves in each band of speeds."""
        return self.spectrum.banded(self.waves**2) / self.spectrum.freedom

    @cached_property
    def H(self) -> Array:
        """A row a τ and a column a band, allowing for the weekly sums and the baseline."""
        return self.spectrum.shapes(TAUS / self.baseline.periods.width)

    @cached_property
    def evidence(self) -> Array:
        """The likelihood of each τ."""
        return np.sum(self.prior * self.likelihood, axis=0)

    @cached_property
    def ranks(self) -> Array:
        """Each strength's normal score under the prior."""
        return special.ndtri(np.clip(self.prior.cumsum(axis=0) - self.prior / 2, 1e-3, 1 - 1e-3))

    def strengths(self, taus: Picks, uniforms: Array) -> Picks:
        """Draw from the posterior of s, given each τ. Both are places in their grids."""
        below = np.cumsum(self.prior * self.likelihood + 1e-300, axis=0)
        return np.sum((below / below[-1])[:-1, taus] < uniforms, axis=0)

    def over(self, bins: Mask) -> "Series":
        if np.array_equal(bins, self.spectrum.bins):
            return self
        return replace(self, spectrum=Spectrum(self.baseline, bins))


def count_series(fit: CategoryFit) -> Series:
    """The counts about their baseline. A straight trend is always taken out, shown or not."""
    baseline = fit.level.baseline
    if not baseline.terms["trend"].size:
        baseline = baseline.refit(trend=fit.baseline.terms["trend"][:, :1])
    grid, s = _grid(baseline), STRENGTHS[:, None]
    excess = s * g(1, TAUS)
    prior = excess ** SHARE[0] / (1 + excess) ** sum(SHARE)
    prior *= np.exp(-s / baseline.counts.sum())  # no cluster outnumbers the whole record
    return _series(baseline, grid, baseline.observed, prior, calibrated(grid, baseline.observed))


def size_series(fit: CategoryFit, scores: Array, periods: Picks) -> Series:
    """The sums of the losses' scores of size, given the period of each."""
    shown = fit.level.baseline
    # Only the mean score is fitted, so the baseline's shape is given as known.
    pattern = shown.pattern * np.exp(shown.design @ shown.coefficients)
    baseline = Baseline(shown.periods, shown.counts, pattern, {}, np.zeros(1), shown.converged)

    recorded = baseline.periods.exposure[periods] > 0
    scores, periods = scores[recorded], periods[recorded]
    sums, sigma = np.zeros(len(pattern)), 0.0
    if len(scores) > 1 and (sigma := float(scores.std())):
        # Scaled so that their luck is as large as that of the counts, and laid on the same mean.
        marks = (scores - scores.mean()) / sigma * np.sqrt(baseline.counts.sum() / len(scores))
        sums += np.bincount(periods, marks, len(sums))
    values, grid = baseline.mean + baseline.periods.binned(sums), _grid(baseline)

    d = (sigma or 1) * np.sqrt(STRENGTHS[:, None] / (2 * grid.memories * grid.spectrum.mean.mean()))
    prior = d * np.exp(-((d / USUAL_SD) ** 2) / 2)  # half-normal, on a grid even in log d
    return replace(_series(baseline, grid, values, prior, grid.deviance(values)), sigma=sigma)


def _grid(baseline: Baseline) -> Grid:
    return Grid(Spectrum(baseline, baseline.active), STRENGTHS, TAUS / baseline.periods.width)


def _series(baseline: Baseline, grid: Grid, values: Array, prior: Array, deviance: Array) -> Series:
    prior = prior + 1e-200 / STRENGTHS[:, None]  # so that no τ is left without one
    likelihood = np.exp((deviance.min() - deviance) / 2)
    return Series(baseline, grid.spectrum, values, prior / prior.sum(axis=0), likelihood)

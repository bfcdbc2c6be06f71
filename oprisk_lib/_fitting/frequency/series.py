"""What one series says of its own slow swings: the posterior of s and τ, as in ``spectrum``.

It serves the intervals of rates and of capital, and each side of a correlation. The prior was
settled on trial histories of the correlation study's kinds, with other seeds.
"""

import numpy as np

from ..._base.validate import Array
from ..._model import g
from ..periods import Mask
from ..sampling import evenly
from .baseline import Baseline
from .spectrum import Spectrum, Whittle

STRENGTHS = np.geomspace(0.003, 3e4, 80)  # the smallest stands for none
TAUS = np.geomspace(0.002, 2.5, 40)  # years: from a day, to what ten years can tell from a trend
TAU_PRIOR = np.sqrt(TAUS) / np.sqrt(TAUS).sum()  # leans to the memories that are hard to rule out
# Clustering's share of a year's variance of counts has this beta prior, which is nearly the arcsine
# law. It leans to large shares, since a record that is short for its memory understates them.
SHARE = (0.7, 0.3)
DRAWS = 400  # that stand for a posterior


class Series:
    """Values by bin about a baseline, over its active bins or some of them.

    Attributes:
        prior: Of s, given τ. It has a row for each s and a column for each τ.
        likelihood: The same shape.
    """

    def __init__(
        self, baseline: Baseline, values: Array, prior: Array, bins: Mask | None = None
    ) -> None:
        self.baseline, self.values = baseline, values
        self.spectrum = Spectrum(baseline, baseline.active if bins is None else bins)
        self.waves, whittle = self.spectrum.waves(values), Whittle(self.spectrum, STRENGTHS, TAUS)
        self.H, deviance = whittle.H, whittle.deviance(self.waves)
        self.likelihood = np.exp((deviance.min() - deviance) / 2)
        prior = prior + 1e-200 / STRENGTHS[:, None]  # so that no τ is left without one
        self.prior = prior / prior.sum(axis=0)

    def over(self, bins: Mask) -> "Series":
        same = np.array_equal(bins, self.spectrum.bins)
        return self if same else Series(self.baseline, self.values, self.prior, bins)

    def draws(self, shown: bool) -> tuple[Array, Array]:
        """Of s and τ. Unless clustering is ``shown``, the prior gives even odds to none."""
        prior = self.prior.copy()
        if not shown:
            prior[0] += 1
        weights = (prior * self.likelihood * TAU_PRIOR).T
        columns, rows = np.unravel_index(evenly(weights.ravel(), DRAWS), weights.shape)
        return STRENGTHS[rows], TAUS[columns]


def count_series(baseline: Baseline) -> Series:
    s = STRENGTHS[:, None]
    excess = s * g(1, TAUS)  # clustering's part of a year's variance, beside Poisson's
    prior = excess ** SHARE[0] / (1 + excess) ** sum(SHARE)
    prior *= np.exp(-s / baseline.n.sum())  # no cluster outnumbers the whole record
    return Series(baseline, baseline.n, prior)

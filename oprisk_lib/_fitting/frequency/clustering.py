"""The test for clustering, and the estimates of cluster size s and memory τ that the model uses.

Whittle's likelihood is normal and counts are not, so the test is calibrated by simulation.
"""

from typing import NamedTuple

import numpy as np

from ..._base.validate import Array
from ..sampling import Z95
from .baseline import FEWEST_FOR_CLUSTERING, Baseline
from .series import STRENGTHS, TAUS, Series
from .spectrum import Spectrum, Whittle

FEWEST_BINS = 8  # for a test
BATCH, ENOUGH = 100, 30  # histories; once so many beat the data, the p-value is known to a fifth


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def search_grid(baseline: Baseline) -> Whittle:
    """Every other point is enough for finding the best deviance."""
    return Whittle(Spectrum(baseline, baseline.active), STRENGTHS[::2], TAUS[1::2])


def poisson_p_value(baseline: Baseline, histories: int) -> float:
    """Rank the likelihood ratio among Poisson histories with the same baseline and total.

    Poisson lies on the boundary and leaves τ undefined, so no chi-squared law applies. Each
    history gets the same search over τ. The result is NaN where there is too little to test.
    """
    n, m = baseline.n, baseline.m
    if baseline.active.sum() < FEWEST_BINS or n.sum() < FEWEST_FOR_CLUSTERING:
        return np.nan
    grid, rng = search_grid(baseline), np.random.default_rng(int(n.sum()))
    observed, beaten, tried = grid.gain(grid.spectrum.waves(n)), 0, 0
    while tried < histories and beaten < ENOUGH:
        simulated = rng.multinomial(int(n.sum()), m / m.sum(), BATCH).astype(float)
        beaten += int(np.sum(grid.gain(grid.spectrum.waves(simulated)) >= observed - 1e-9))
        tried += BATCH
    return (beaten + 1) / (tried + 1)


def false_discovery(p_values: Array) -> Array:
    """Benjamini and Hochberg's adjusted p-values. A NaN is a test that was not made."""
    adjusted, made = p_values.copy(), np.isfinite(p_values)
    if made.sum() > 1:
        from scipy.stats import false_discovery_control

        adjusted[made] = false_discovery_control(p_values[made])
    return adjusted


def estimates(series: Series) -> tuple[Estimate, Estimate]:
    """The posterior's geometric means of s and τ, with 95% profile-likelihood intervals.

    An interval ends at the first point of the grid that the data rule out, or else at 0 or inf.
    """
    allowed, found = series.likelihood >= np.exp(-(Z95**2) / 2), []
    axes = [(STRENGTHS, allowed.any(axis=1)), (TAUS, allowed.any(axis=0))]
    for draws, (axis, inside) in zip(series.draws(shown=True), axes, strict=True):
        first, last = np.flatnonzero(inside)[[0, -1]]
        low, high = np.r_[0, axis, np.inf][[first, last + 2]].tolist()
        found.append(Estimate(float(np.exp(np.log(draws).mean()).clip(low, high)), low, high))
    s, tau = found
    if np.isinf(tau.high):  # ever longer and larger clusters then fit as well
        s = s._replace(high=np.inf)
    return s, tau

"""The test for clustering, and the cluster size s and memory τ that stand for a series in a model.

Whittle's likelihood is normal and counts are not, so the test is calibrated by simulation.
"""

import numpy as np

from ..._base.validate import Array
from ..._model import g
from ..series import FEWEST_FOR_CLUSTERING, Baseline, Spectrum, Whittle

FEWEST_BINS = 8  # for a test
BATCH = 100  # histories at a time
ENOUGH = 30  # once so many beat the data, the p-value is known to a fifth
TAUS = np.geomspace(0.002, 2.5, 80)  # years: from a day, to what ten years can tell from a trend


def poisson_p_value(baseline: Baseline, histories: int) -> float:
    """Rank the likelihood ratio among Poisson histories with the same baseline and total.

    Poisson lies on the boundary and leaves τ undefined, so no chi-squared law applies. Each
    history gets the same search over τ. The result is NaN where there is too little to test.
    """
    n = baseline.n
    m = baseline.m
    if baseline.active.sum() < FEWEST_BINS or n.sum() < FEWEST_FOR_CLUSTERING:
        return np.nan
    grid = Whittle(Spectrum(baseline))
    rng = np.random.default_rng(int(n.sum()))
    observed = grid.gain(grid.spectrum.waves(n))
    beaten = 0
    tried = 0
    while tried < histories and beaten < ENOUGH:
        simulated = rng.multinomial(int(n.sum()), m / m.sum(), BATCH).astype(float)
        beaten += int(np.sum(grid.gain(grid.spectrum.waves(simulated)) >= observed - 1e-9))
        tried += BATCH
    return (beaten + 1) / (tried + 1)


def false_discovery(p_values: Array) -> Array:
    """Benjamini and Hochberg's (1995) adjusted p-values. A NaN is a test that was not made."""
    adjusted = p_values.copy()
    made = np.isfinite(p_values)
    if made.sum() > 1:
        from scipy.stats import false_discovery_control

        adjusted[made] = false_discovery_control(p_values[made])
    return adjusted


def matched_windows(width: float) -> Array:
    """A year, and the windows that choose τ for a record whose bins are so wide."""
    return np.r_[1, np.array([1, 4, 13]) * width if width < 1 / 12 else np.array([1, 3]) * width]


def nearest_clusters(excess: Array, windows: Array) -> tuple[Array, Array]:
    """The s and τ whose counts have the variance λT (1 + excess), where excess = s g(T, τ) / T.

    The last axis runs over the windows. The first is matched exactly, and τ is the memory that
    comes nearest at the others.
    """
    shapes = g(windows, TAUS[:, None]) / windows
    s = excess[..., :1] / shapes[:, 0]
    misfit = np.log1p(s[..., None] * shapes) - np.log1p(excess[..., None, :])
    best = np.sum(misfit**2, axis=-1).argmin(axis=-1)
    return excess[..., 0] / shapes[best, 0], TAUS[best]

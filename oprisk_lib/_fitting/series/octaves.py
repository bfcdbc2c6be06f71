"""A series as cosine waves, grouped into octaves of speed.

Slow waves make the totals of long windows, and fast waves those of short ones. If the waves of
octave b have the variance F_b, then a total over h periods has the variance

    h Σ_b w_b F_b,      w_b = the integral over the octave of sin²(ωh/2) / (π h sin²(ω/2)).

Arrays over octaves run from the fastest to the slowest.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._base.validate import Array
from .baseline import Baseline
from .periods import Mask
from .sampling import Picks
from .spectrum import absorbed_directions, poisson_sd

SLOWEST = 0.04  # cycles a year, where the last octave begins: ten years leave it only their mean
NARROWEST = 1.4  # a fastest octave with a smaller ratio between its ends joins the next
SPEEDS = 1 << 16  # at which the weights are integrated


@cache
def lower_edges(step: float) -> Array:
    """In cycles a year, for periods that are ``step`` years long."""
    edges = SLOWEST * 2.0 ** np.arange(16)
    return np.r_[edges[NARROWEST * edges < 0.5 / step][::-1], 0]


def octave_of(speeds: Array, step: float) -> Picks:
    return np.searchsorted(-lower_edges(step), -speeds)


@lru_cache(maxsize=64)
def weights(step: float, window: float, lag: int = 0) -> Array:
    """The w_b. A window shorter than a period gets those of one period.

    With a ``lag`` in periods, they serve the covariance of waves that agree at that lag.
    """
    omega = np.pi * (np.arange(SPEEDS) + 0.5) / SPEEDS
    h = max(window / step, 1)
    kernel = (np.sin(omega * h / 2) / np.sin(omega / 2)) ** 2
    octaves = octave_of(omega / (2 * np.pi * step), step)
    return np.bincount(octaves, kernel * np.cos(omega * lag)) / kernel.sum()


class Waves(NamedTuple):
    values: Array
    octaves: Picks  # of each wave
    nu: Array  # the number in each octave, less what the baseline absorbed or no period saw

    def products(self, other: "Waves") -> Array:
        """Their sum in each octave."""
        return np.bincount(self.octaves, self.values * other.values, len(self.nu)).astype(float)


class Residuals:
    """What a baseline leaves of a series by period, in units of its Poisson noise.

    Attributes:
        step: The length of a period in years.
        observed: The periods in which the series was kept.
        values: 0 in the others.
        losses: The number expected in all.
    """

    def __init__(self, baseline: Baseline, excess: Array) -> None:
        periods = baseline.periods
        m = baseline.by_period
        self.step = periods.step
        self.observed = m > 0
        self.losses = float(m.sum())
        scale = np.full(len(m), np.inf)
        scale[self.observed] = poisson_sd(m[self.observed])
        self.values = excess / scale
        self._slopes = periods.spread(baseline.X) * (m / scale)[:, None]
        self._waves: dict[bytes, Waves] = {}

    def waves(self, periods: Mask) -> Waves:
        """Those of some of the observed periods, with the baseline fitted to these alone."""
        if (key := periods.tobytes()) not in self._waves:
            first, last = np.flatnonzero(periods)[[0, -1]]
            span = slice(first, last + 1)
            kept = periods[first : last + 1]
            U = absorbed_directions(fft.dct(self._slopes[span].T * kept, norm="ortho").T)
            raw = fft.dct(self.values[span] * kept, norm="ortho")
            octaves = octave_of(np.arange(len(raw)) / (2 * len(raw) * self.step), self.step)
            free = kept.mean() - np.sum(U**2, axis=1)
            nu = np.bincount(octaves, free, len(lower_edges(self.step))).clip(0)
            self._waves[key] = Waves(raw - U @ (raw @ U), octaves, nu)
        return self._waves[key]


def covariances(baseline: Baseline, F: Array) -> Array:
    """The covariance matrix of the baseline's β, for each row of variances by octave."""
    periods = baseline.periods
    influence = baseline.influence.T * np.sqrt(baseline.m)
    W = fft.dct(influence[:, baseline.active], norm="ortho")
    speeds = np.arange(W.shape[1]) / (2 * W.shape[1] * periods.width)
    inside = octave_of(speeds, periods.step) == np.arange(F.shape[1])[:, None]
    return np.tensordot(F, (inside[:, None, :] * W) @ W.T, 1)

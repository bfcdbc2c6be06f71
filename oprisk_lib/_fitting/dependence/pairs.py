"""How far two series share their slow swings: a posterior for r, from −1 to 1.

With F, H, s and τ as in ``series``, two series' waves of one speed have the covariance

    C = r √(s₁s₂) (τ₁H₁ + τ₂H₂) / (τ₁ + τ₂).

For counts this is the paper's model, with r = c min(γ₁, γ₂) / √(γ₁γ₂). Candidates take r from its
prior, and s and τ from what each series says by itself. Each is then weighed by how much likelier
the waves are with its r than with 0.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..frequency import Picks, evenly
from .series import STRENGTHS, TAUS, Series

CANDIDATES = 4096
SAMPLE = 400  # candidates kept to stand for a posterior

# The priors were settled on trial histories of the correlation study's kinds, with other seeds.
# Most pairs are alike: they have one memory, and their strengths' ranks have a correlation.
ALIKE, RANKS = 0.9, 0.9
TAU_PRIOR = np.sqrt(TAUS) / np.sqrt(TAUS).sum()  # leans to the memories that are hard to rule out


class Sharing(NamedTuple):
    """The prior of r, as the chances of four cases. Within a range, arcsin r is even."""

    opposed: float  # from −1 to 0
    nothing: float
    some: float  # from 0 to 1
    everything: float

    def quantile(self, p: Array) -> Array:
        return np.sin(np.pi / 2 * np.interp(p, np.cumsum([0, *self]), [-1, 0, 0, 1, 1]))


COUNTS = Sharing(opposed=0.3, nothing=0, some=0.7, everything=0)  # as c may be anything
SIZES = Sharing(opposed=0.05, nothing=0.2, some=0.25, everything=0.5)  # a swing is shared or own


class Sample(NamedTuple):
    """Candidates for a pair. ``s`` and ``tau`` have a row a series, and are places in the grids."""

    s: Picks
    tau: Picks
    r: Array


@cache
def _uniforms(n: int) -> Array:
    """Four rows of evenly spread numbers, the first in order."""
    from scipy.stats import qmc

    points = qmc.Sobol(4, rng=0).random(n)
    return points[points[:, 0].argsort()].T


def posterior(x: Series, y: Series, prior: Sharing, n: int = CANDIDATES) -> Sample:
    """Equally likely candidates, in order of r."""
    for_r, for_tau, for_x, for_y = _uniforms(n)
    taus = ALIKE * np.diag(TAU_PRIOR) + (1 - ALIKE) * np.outer(TAU_PRIOR, TAU_PRIOR)
    below = np.cumsum(taus * np.outer(x.evidence, y.evidence) + 1e-300)
    i, j = np.divmod(below.searchsorted(for_tau * below[-1]), len(TAUS))
    s1, s2 = x.strengths(i, for_x), y.strengths(j, for_y)
    drawn = Sample(np.array([s1, s2], np.int8), np.array([i, j], np.int8), prior.quantile(for_r))

    # The density of a normal copula ties the strengths of series that are alike.
    a, b = x.ranks[s1, i], y.ranks[s2, j]
    tie = (RANKS**2 * (a**2 + b**2) - 2 * RANKS * a * b) / (1 - RANKS**2) + np.log(1 - RANKS**2)
    deviance = np.where(i == j, tie, 0)
    both = x.spectrum.bins & y.spectrum.bins
    if x.baseline.observed[both].any() and y.baseline.observed[both].any():
        deviance += gain(x.over(both), y.over(both), drawn)
    kept = evenly(special.softmax(-deviance / 2), SAMPLE)
    return Sample(drawn.s[:, kept], drawn.tau[:, kept], drawn.r[kept])


def gain(x: Series, y: Series, candidates: Sample) -> Array:
    """Each candidate's deviance, less that of the same with r = 0."""
    (s1, s2), (tau1, tau2) = STRENGTHS[candidates.s, None], TAUS[candidates.tau, None]
    H1, H2, r = x.H[candidates.tau[0]], y.H[candidates.tau[1]], candidates.r[:, None]
    F1, F2 = 1 + s1 * H1, 1 + s2 * H2
    C = r * np.sqrt(s1 * s2) / (tau1 + tau2) * (tau1 * H1 + tau2 * H2)

    waves = x.spectrum.freedom, y.spectrum.freedom  # in each band
    product = x.spectrum.banded(x.waves * y.waves) / np.sqrt(waves[0] * waves[1])
    scale = np.sqrt(F1 * F2)
    q = np.clip(C / scale, -0.999, 0.999)  # the correlation of two waves
    misfit = q * (q * (x.power / F1 + y.power / F2) - 2 * product / scale) / (1 - q**2)
    return (np.log1p(-(q**2)) + misfit) @ np.minimum(*waves)

"""How far two series share their slow swings: a posterior for r, from −1 to 1.

Each series has waves with the variance F = 1 + sH of ``frequency.spectrum``. Two series' waves of
one speed have the covariance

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
from ..frequency import DRAWS, STRENGTHS, TAU_PRIOR, TAUS, Series
from ..sampling import Picks, choose, evenly

MANY = 16  # categories: past this, whatever grows with the number of pairs is cut down for speed
CANDIDATES, FEW_CANDIDATES = 4096, 512
EDGE = 1e-3  # keeps the logarithm of 1 − q², and a normal score, finite

# The priors were settled on trial histories of the correlation study's kinds, with other seeds.
# Most pairs are alike: they have one memory, and their strengths' normal scores have a correlation.
# Without either, strong and slow links come out lower still.
ALIKE, RHO = 0.9, 0.9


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


class Candidates(NamedTuple):
    """``s`` and ``tau`` have a row a series, and are places in STRENGTHS and TAUS."""

    s: Picks
    tau: Picks
    r: Array


def posterior(x: Series, y: Series, prior: Sharing, n: int) -> tuple[Candidates, float]:
    """Equally likely candidates, and the probability of r < 0 had the prior given it even odds."""
    for_r, for_tau, for_x, for_y = _uniforms(n)
    taus = ALIKE * np.diag(TAU_PRIOR) + (1 - ALIKE) * np.outer(TAU_PRIOR, TAU_PRIOR)
    taus *= np.outer(*(np.sum(z.prior * z.likelihood, axis=0) + 1e-150 for z in (x, y)))
    i, j = np.divmod(choose(taus.ravel(), for_tau), len(TAUS))
    (s1, a), (s2, b) = _strengths(x, i, for_x), _strengths(y, j, for_y)
    s, tau, r = np.array([s1, s2], np.int8), np.array([i, j], np.int8), prior.quantile(for_r)

    # The density of a normal copula ties the strengths of series that are alike.
    tie = (RHO**2 * (a**2 + b**2) - 2 * RHO * a * b) / (1 - RHO**2) + np.log(1 - RHO**2)
    deviance = np.where(i == j, tie, 0)
    both = x.spectrum.bins & y.spectrum.bins
    if x.baseline.n[both].any() and y.baseline.n[both].any():
        deviance += gain(x.over(both), y.over(both), Candidates(s, tau, r))
    weights = special.softmax(-deviance / 2)
    kept, below, above = evenly(weights, DRAWS), weights[r < 0].mean(), weights[r >= 0].mean()
    return Candidates(s[:, kept], tau[:, kept], r[kept]), float(below / (below + above))


def gain(x: Series, y: Series, candidates: Candidates) -> Array:
    """Each candidate's deviance, less that of the same with r = 0.

    Two waves X and Y with the correlation q = C / √(F₁F₂), each scaled to the variance 1, add
    log(1 − q²) + (q²X² + q²Y² − 2qXY) / (1 − q²).
    """
    (s1, s2), (tau1, tau2) = STRENGTHS[candidates.s, None], TAUS[candidates.tau, None]
    H1, H2, r = x.H[candidates.tau[0]], y.H[candidates.tau[1]], candidates.r[:, None]
    F1, F2 = 1 + s1 * H1, 1 + s2 * H2
    C = r * np.sqrt(s1 * s2) / (tau1 + tau2) * (tau1 * H1 + tau2 * H2)
    scale = np.sqrt(F1 * F2)
    q = np.clip(C / scale, EDGE - 1, 1 - EDGE)

    banded, nu1, nu2 = x.spectrum.banded, x.spectrum.nu, y.spectrum.nu
    XX, YY = banded(x.waves**2) / nu1 / F1, banded(y.waves**2) / nu2 / F2  # means in each band
    XY = banded(x.waves * y.waves) / np.sqrt(nu1 * nu2) / scale
    return (np.log1p(-(q**2)) + q * (q * (XX + YY) - 2 * XY) / (1 - q**2)) @ np.minimum(nu1, nu2)


def _strengths(x: Series, taus: Picks, uniforms: Array) -> tuple[Picks, Array]:
    """Draws of s from its posterior given each τ, and their normal scores under the prior."""
    s = choose((x.prior * x.likelihood + 1e-300).T[taus], uniforms)
    scores = special.ndtri(np.clip(x.prior.cumsum(axis=0) - x.prior / 2, EDGE, 1 - EDGE))
    return s, scores[s, taus]


@cache
def _uniforms(n: int) -> Array:
    """Four rows of evenly spread numbers, the first in order."""
    from scipy.stats import qmc

    points = qmc.Sobol(4, rng=0).random(n)
    return points[points[:, 0].argsort()].T

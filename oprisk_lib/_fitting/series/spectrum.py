"""Whittle's (1953) likelihood for the paper's one memory, quick enough for tests and searches.

The residuals (n − m)/√m are written as waves of speed ω. Each wave is taken as normal and
independent of the others, with the variance

    F = 1 + s H,      H = 1 / (1 + ω²τ²).

The 1 is Poisson noise. For counts, s is the cluster size aτ and τ is the memory. A band
of ν waves whose squares add up to P then has the deviance ν log F + P / F.
"""

import numpy as np
from scipy import fft

from ..._base.validate import Array
from ..._model import g
from .baseline import Baseline

FLOOR = 0.1  # of the mean m joins each m, or one event in a near-empty bin would outweigh the rest
BAND = 1.15  # the ratio of the speeds at a band's ends; H hardly changes within one
STRENGTHS = np.geomspace(0.003, 2.5e4, 40)  # the s tried
TAUS = np.geomspace(0.0024, 2.5, 20)  # the τ tried


def binned_shape(memories: Array, bins: int) -> Array:
    """H for sums over bins, at ω = πj / bins: a row for each τ, given in bins.

    It is the transform of the autocovariances g(1, τ) at lag 0 and τ(1 − φ)² φ^(h − 1) / 2 at
    lag h, where φ = exp(−1/τ).
    """
    tau = memories[:, None]
    lost = -np.expm1(-1 / tau)  # 1 − φ
    turn = 1 - np.cos(np.pi * np.arange(bins) / bins)  # 1 − cos ω
    return g(1, tau) + tau * lost**2 * (lost - turn) / (lost**2 + 2 * (1 - lost) * turn)


def poisson_sd(m: Array) -> Array:
    """The standard deviation of Poisson counts with these means, evened out a little."""
    variance = m + FLOOR * m.mean()
    return np.sqrt(variance * np.mean(m / variance))


def absorbed_directions(slopes: Array) -> Array:
    """Fitting a baseline projects the waves off these orthonormal columns, which span its own."""
    directions, lengths, _ = np.linalg.svd(slopes, full_matrices=False)
    return directions[:, lengths > 1e-4 * lengths[0]]


class Spectrum:
    """The waves about one baseline, over its active bins, joined up."""

    def __init__(self, baseline: Baseline) -> None:
        self.bins = baseline.active
        self.width = baseline.periods.width
        self.m = baseline.m[self.bins]
        self.scale = poisson_sd(self.m)
        self.U = absorbed_directions(self.transform(baseline.X[self.bins].T * self.m).T)
        self.absorbed = np.sum(self.U**2, axis=1)

        starts = BAND ** np.arange(np.log(len(self.m)) / np.log(BAND))
        self.bands = np.unique(np.r_[0, starts.astype(int)])
        self.nu = np.maximum(self.banded(1 - self.absorbed), 1e-9)

    def banded(self, values: Array) -> Array:
        return np.add.reduceat(values, self.bands, axis=-1)

    def transform(self, residuals: Array) -> Array:
        return fft.dct(residuals / self.scale, norm="ortho")

    def waves(self, n: Array) -> Array:
        """The waves of each row of counts, as if the baseline had been fitted to that row."""
        raw = self.transform(n[..., self.bins] - self.m)
        return raw - (raw @ self.U) @ self.U.T

    def H(self, taus: Array) -> Array:
        """A row a τ and a column a band: the diagonal of (I − UUᵀ) H (I − UUᵀ), averaged."""
        H = binned_shape(taus / self.width, len(self.m))
        products = np.einsum("ia,ib->iab", self.U, self.U).reshape(len(self.U), -1)
        leaked = H @ products @ self.banded(products.T)
        return np.maximum(self.banded(H * (1 - 2 * self.absorbed)) + leaked, 0) / self.nu


class Whittle:
    """The likelihood on a grid of s and τ. Rows of waves get an answer each."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        F = 1 + np.kron(STRENGTHS[:, None], spectrum.H(TAUS))
        self._inverse = 1 / F.T
        self._logs = np.log(F) @ spectrum.nu

    def gain(self, waves: Array) -> Array:
        """How far the best point lowers the deviance: the likelihood ratio against s = 0."""
        P = self.spectrum.banded(waves**2)
        return np.maximum(P.sum(axis=-1) - (P @ self._inverse + self._logs).min(axis=-1), 0)

    def least_deviance(self, waves: Array) -> Array:
        """That of the best point, where same-day heaps may also multiply F by any φ of 1 or more.

        Without φ, heaps would take the one memory, and slow swings would pass for jumps.
        """
        squares = self.spectrum.banded(waves**2) @ self._inverse
        n = self.spectrum.nu.sum()
        phi = np.maximum(squares / n, 1)
        return np.min(squares / phi + n * np.log(phi) + self._logs, axis=-1)

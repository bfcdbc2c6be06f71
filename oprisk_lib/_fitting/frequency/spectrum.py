"""A series as cosine waves, and Whittle's likelihood for them.

The residuals (n − m)/√m are written as waves of speed ω. Each wave is taken as normal and
independent of the others, with the variance

    F = 1 + s H,      H = 1 / (1 + ω²τ²).

The 1 is the luck of single losses. For counts, s is the cluster size aτ and τ is the memory. A band
of ν waves whose squares add up to P then has the deviance ν log F + P / F.
"""

import numpy as np
from scipy import fft

from ..._base.validate import Array
from ..._model import g
from ..periods import Mask
from .baseline import Baseline

FLOOR = 0.1  # of the mean m joins each m, or one event in a near-empty bin would outweigh the rest
BAND = 1.15  # the ratio of the speeds at a band's ends; H hardly changes within one


def binned_shape(memories: Array, bins: int) -> Array:
    """H for sums over bins, at ω = πj / bins: a row for each τ, given in bins.

    It is the transform of the autocovariances g(1, τ) at lag 0 and τ(1 − φ)² φ^(h − 1) / 2 at
    lag h, where φ = exp(−1/τ).
    """
    tau = memories[:, None]
    lost, turn = -np.expm1(-1 / tau), 1 - np.cos(np.pi * np.arange(bins) / bins)  # 1 − φ, 1 − cos ω
    return g(1, tau) + tau * lost**2 * (lost - turn) / (lost**2 + 2 * (1 - lost) * turn)


class Spectrum:
    """The waves about one baseline, over some of its bins, joined up."""

    def __init__(self, baseline: Baseline, bins: Mask) -> None:
        self.bins, self.m, self.width = bins, baseline.m[bins], baseline.periods.width
        variance = self.m + FLOOR * self.m.mean()
        self.scale = np.sqrt(variance * np.mean(self.m / variance))

        # Fitting the baseline projects the waves off the orthonormal columns of U.
        slopes = self.transform(baseline.X[bins].T * self.m).T
        directions, lengths, _ = np.linalg.svd(slopes, full_matrices=False)
        self.U = directions[:, lengths > 1e-4 * lengths[0]]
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
    """The likelihood on a grid, with a row for each s and a column for each τ."""

    def __init__(self, spectrum: Spectrum, s: Array, tau: Array) -> None:
        self.spectrum, self.H = spectrum, spectrum.H(tau)
        F = 1 + s[:, None, None] * self.H
        self._slopes, self._constants = 1 / F - 1, np.log(F) @ spectrum.nu

    def deviance(self, waves: Array) -> Array:
        """Beside that of s = 0. Rows of waves give a grid each."""
        P = self.spectrum.banded(waves**2)
        return np.tensordot(P, self._slopes, (-1, -1)) + self._constants

    def gain(self, waves: Array) -> Array:
        """How far the best point lowers the deviance: the likelihood ratio against s = 0."""
        return np.maximum(-self.deviance(waves).min(axis=(-2, -1)), 0)


def covariances(baseline: Baseline, s: Array, tau: Array) -> Array:
    """The covariance matrix of the baseline's β, for each pair of s and τ."""
    weights = baseline.influence.T * np.sqrt(baseline.m)
    W = fft.dct(weights[:, baseline.active], norm="ortho")
    distinct, which = np.unique(tau, return_inverse=True)
    H = binned_shape(distinct / baseline.periods.width, W.shape[1])
    return W @ W.T + s[:, None, None] * ((H[:, None, :] * W) @ W.T)[which]

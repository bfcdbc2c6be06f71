"""Counts as a spectrum: cosine coefficients of the standardised residuals, and their variances."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..._base.validate import Array
from ..._model import g
from .baseline import Baseline
from .periods import Mask


def cluster_spectrum(memory: ArrayLike, bins: int) -> Array:
    """The spectrum of bin counts is λ(1 + aτ × this), at the frequencies πj / bins.

    It is 1 / (1 + ω²τ²) after binning and aliasing, with ``memory`` for τ in bins: the sum of
    the autocovariances g(1, τ) at lag 0 and τ(1 − φ)² φ^(h − 1) / 2 at lag h, for φ = exp(−1/τ).
    """
    tau = np.asarray(memory, dtype=float)[..., None]
    lost, turn = -np.expm1(-1 / tau), 2 * np.sin(np.pi * np.arange(bins) / (2 * bins)) ** 2
    return g(1, tau) + tau * lost**2 * (lost - turn) / (lost**2 + 2 * (1 - lost) * turn)


class Spectrum:
    """The transform for one baseline over some bins, joined up. Poisson counts have power 1."""

    def __init__(self, baseline: Baseline, bins: Mask) -> None:
        self.bins, self.mean = bins, baseline.mean[bins]
        self.size = len(self.mean)
        # The floor keeps one event in a near-empty bin from outweighing all the others.
        variance = self.mean + 0.1 * self.mean.mean()
        self.scale = np.sqrt(variance * np.mean(self.mean / variance))

        slopes = self.transform(baseline.slopes[bins].T).T
        directions, lengths, _ = np.linalg.svd(slopes, full_matrices=False)
        self.fitted = directions[:, lengths > 1e-4 * lengths[0]]  # what the baseline can absorb
        self.kept = 1 - np.sum(self.fitted**2, axis=1)

        # Single frequencies at the slow end, then bands 15% wide.
        count = int(np.log(self.size) / np.log(1.15)) + 2
        self.bands = np.unique(np.r_[0, np.geomspace(1, self.size, count).astype(int)[:-1]])
        self.bands = self.bands[self.bands < self.size]
        self.freedom = np.maximum(self.banded(self.kept), 1e-9)

    def banded(self, values: Array) -> Array:
        return np.add.reduceat(values, self.bands, axis=-1)

    def transform(self, residuals: Array) -> Array:
        return _cosines(residuals / self.scale)

    def coefficients(self, counts: Array) -> Array:
        """Transform each row of counts, as if the baseline had been fitted to that row."""
        counts = counts[..., self.bins]
        level = self._level(counts)
        raw = self.transform((counts - level * self.mean) / np.sqrt(level))
        return raw - (raw @ self.fitted) @ self.fitted.T

    def power(self, counts: Array) -> Array:
        """The summed squares in each band.

        Each event's pairing with itself is replaced by its expectation. It says nothing of
        clustering, and where counts are sparse it would be most of the noise.
        """
        inside = counts[..., self.bins]
        alone = np.mean(inside / self.scale**2, axis=-1, keepdims=True) / self._level(inside)
        return self.banded(self.coefficients(counts) ** 2) + (1 - alone) * self.freedom

    def shapes(self, memories: Array) -> Array:
        """The expected excess power in each band, for a cluster size of 1 and each memory.

        Fitting the baseline takes power out of some bands and leaks a little into others.
        """
        distinct, which = np.unique(memories, return_inverse=True)
        spectra = cluster_spectrum(distinct, self.size)
        blocks = np.split(self.fitted, self.bands[1:])
        grams = np.array([(block.T @ block).ravel() for block in blocks])
        averages = self.banded(spectra) / np.diff(self.bands, append=self.size)
        expected = self.banded(spectra * (2 * self.kept - 1)) + averages @ grams @ grams.T
        return (np.maximum(expected, 0) / self.freedom)[which]

    def _level(self, counts: Array) -> Array:
        return np.maximum(counts.sum(axis=-1, keepdims=True), 1) / self.mean.sum()


def covariances(baseline: Baseline, sizes: Array, memories: Array) -> Array:
    """The covariance matrix of the baseline's coefficients, for each cluster size and memory."""
    weights = baseline.influence * np.sqrt(baseline.mean)[:, None]
    waves = _cosines(weights[baseline.active].T)
    distinct, which = np.unique(memories, return_inverse=True)
    slow = (cluster_spectrum(distinct, waves.shape[1])[:, None, :] * waves) @ waves.T
    return waves @ waves.T + sizes[:, None, None] * slow[which]


def _cosines(values: Array) -> Array:
    return fft.dct(values, norm="ortho", axis=-1)

"""One category's clustering: a Whittle fit of cluster size and memory, and a test of Poisson.

The likelihood is searched on a grid, so there is no starting point and no local optimum. It is
Gaussian and counts are not, so the test is calibrated by simulation, and the likelihood is
flattened where counts are sparse.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base.validate import Array
from ..._model import g
from .baseline import FEWEST_FOR_CLUSTERING, Baseline
from .histories import seeded_by
from .spectrum import Spectrum
from .weights import evenly, flattened

FEWEST_BINS = 8
SHORTEST = 0.005  # the least memory searched, in bins; the most is a quarter of the history
CHI2_95 = 3.841458820694124
DRAWS = 1000


class Grid:
    """Minus twice the log likelihood, over cluster sizes and memories. It is linear in power."""

    def __init__(self, spectrum: Spectrum, sizes: Array, memories: Array) -> None:
        self.spectrum, self.sizes, self.memories = spectrum, sizes, memories
        expected = 1 + sizes[:, None, None] * spectrum.shapes(memories)
        self._weights = (1 / expected - 1).reshape(-1, expected.shape[-1]).T
        self._constant = (np.log(expected) @ spectrum.freedom).ravel()

    def deviance(self, counts: Array) -> Array:
        """Measured from Poisson; the last two axes are size and memory."""
        return self.of_power(self.spectrum.power(counts))

    def of_power(self, power: Array) -> Array:
        flat = power @ self._weights + self._constant
        return flat.reshape(*flat.shape[:-1], len(self.sizes), len(self.memories))

    def evidence(self, counts: Array) -> Array:
        """The likelihood-ratio statistic against Poisson."""
        return np.maximum(-self.deviance(counts).min(axis=(-2, -1)), 0)


@dataclass(frozen=True, eq=False)
class Clustering:
    """Memories are in bins. A bound that the data do not give is 0 or infinite."""

    size: float
    memory: float
    size_interval: tuple[float, float]
    memory_interval: tuple[float, float]
    converged: bool  # false if the best point lies on the outer edge of the search
    sizes: Array  # even quantiles of the posterior, from the least yearly variance to the most
    memories: Array


def can_test(baseline: Baseline) -> bool:
    return baseline.active.sum() >= FEWEST_BINS and baseline.counts.sum() >= FEWEST_FOR_CLUSTERING


def coarse_grid(baseline: Baseline) -> Grid:
    spectrum = Spectrum(baseline, baseline.active)
    largest = 10 * baseline.counts.sum()
    return Grid(
        spectrum, np.geomspace(0.01, largest, 48), np.geomspace(SHORTEST, spectrum.size / 4, 24)
    )


def poisson_p_value(baseline: Baseline, grid: Grid, most: int) -> float:
    """Rank the likelihood ratio among Poisson histories with the same baseline and total.

    Poisson lies on the boundary and leaves τ undefined, so no chi-squared law applies. Each
    history gets the same search over τ. Simulation stops at the 30th that beats the data.
    It is NaN where there is too little to test.
    """
    if not can_test(baseline):
        return np.nan
    observed, rng = grid.evidence(baseline.observed), seeded_by(baseline.observed)
    total, shares = int(baseline.counts.sum()), baseline.mean / baseline.mean.sum()
    beaten = np.empty(0, dtype=bool)
    while len(beaten) < most:
        counts = rng.multinomial(total, shares, min(100, most - len(beaten))).astype(float)
        beaten = np.r_[beaten, grid.evidence(counts) >= observed - 1e-9]
        if beaten.sum() >= 30:
            return float(30 / (np.flatnonzero(beaten)[29] + 1))
    return float((beaten.sum() + 1) / (most + 1))


def fit_clustering(baseline: Baseline, grid: Grid, shown: bool) -> Clustering:
    """Estimate size and memory with profile-likelihood intervals, and draw from their posterior.

    The prior is even in log τ. The share of a year's variance that clustering adds has the arcsine
    law, which favours neither little nor much. No cluster outnumbers the whole record. Unless
    clustering is ``shown``, there are even odds that there is none.
    """
    deviance = calibrated(grid, baseline.observed)
    if shown:
        near = deviance < 30
        sizes = _zoom(grid.sizes, near.any(axis=1), 120)
        grid = Grid(grid.spectrum, sizes, _zoom(grid.memories, near.any(axis=0), 80))
        deviance = calibrated(grid, baseline.observed)
    i, j = np.unravel_index(deviance.argmin(), deviance.shape)
    size_interval = _interval(grid.sizes, deviance.min(axis=1))
    memory_interval = _interval(grid.memories, deviance.min(axis=0))
    if np.isinf(memory_interval[1]):  # ever longer and larger clusters then fit as well
        size_interval = size_interval[0], np.inf
    converged = bool(0 < i < len(grid.sizes) - 1 and j < len(grid.memories) - 1)

    sizes = grid.sizes[:, None]
    excess = sizes * g(1, grid.memories * baseline.periods.width)
    prior = np.sqrt(excess) / (1 + excess) * np.exp(-sizes / baseline.counts.sum())
    if not shown:
        prior[0] += prior.sum() / len(grid.memories)  # the smallest size stands for none
    order = np.argsort(excess, axis=None)
    chosen = order[evenly((prior * np.exp(-deviance / 2)).ravel()[order], DRAWS)]
    rows, columns = np.divmod(chosen, len(grid.memories))
    best = float(grid.sizes[i]), float(grid.memories[j])
    draws = grid.sizes[rows], grid.memories[columns]
    return Clustering(*best, size_interval, memory_interval, converged, *draws)


def calibrated(grid: Grid, counts: Array) -> Array:
    """The deviance from the best point, divided by how far the Gaussian law overstates it.

    With m events in the time that a cluster of size s lasts, the fourth cumulants of the counts
    multiply the variance of the power by 1 + (1 − (1 + s)⁻²) / 2m.
    """
    deviance = grid.deviance(counts)
    events = grid.spectrum.mean.mean() * (1 + 2 * grid.memories)
    noise = 1 + (1 - (1 + grid.sizes[:, None]) ** -2) / (2 * events)
    return flattened(deviance, noise)


def _zoom(axis: Array, near: ArrayLike, points: int) -> Array:
    first, last = np.flatnonzero(near)[[0, -1]]
    return np.geomspace(axis[max(first - 1, 0)], axis[min(last + 1, len(axis) - 1)], points)


def _interval(axis: Array, profile: Array) -> tuple[float, float]:
    """The outermost crossings of the 95% level."""
    first, last = np.flatnonzero(profile <= CHI2_95)[[0, -1]]

    def crossing(inside: int, outside: int) -> float:
        return float(np.interp(CHI2_95, profile[[inside, outside]], axis[[inside, outside]]))

    return (
        crossing(first, first - 1) if first else 0.0,
        crossing(last, last + 1) if last + 1 < len(axis) else np.inf,
    )

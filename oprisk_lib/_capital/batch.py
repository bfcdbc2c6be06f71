"""Capital for thousands of models at once, to a percent or two: enough for an interval's ends.

A severity is a few hundred amounts with fixed probabilities. Clustering is reduced to the variance
that it adds to the total, by treating all losses as Poisson clusters of one mean size. Then one
short Fourier transform serves each model.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._base.validate import Array
from .exponential import exp, expm1

POINTS = 256
TILT = 20
_STEP = 0.08  # between hazards: neighbouring amounts differ by 8% times the tail index
_BODY = np.polynomial.legendre.leggauss(16)
_TAIL = np.polynomial.laguerre.laggauss(24)

# Given the numbers of some models, and each category's mean loss in them: the covariance of each
# category's total with the sum of all, less the Poisson part.
Clustering = Callable[[Any, Array], Array]


class Risk(NamedTuple):
    var: Array
    shares: Array  # of the expected shortfall, in money, by category


def nodes(count: float, level: float, step: float = _STEP) -> tuple[Array, Array]:
    """Cumulative hazards at which to read a severity, and the probability that each stands for."""
    p, small = _BODY
    far, large = _TAIL
    edges = np.arange(1, max(math.log(count / (1 - level)), 1) + 3, step)
    half = -math.expm1(-1) / 2
    return (
        np.r_[-np.log1p(-half * (p + 1)), edges[:-1] + step / 2 - step**2 / 12, edges[-1] + far],
        np.r_[half * small, -np.diff(np.exp(-edges)), np.exp(-edges[-1]) * large],
    )


def as_clustering(swing: Array, counts: Array, level: float) -> Array:
    """The variance from clusters that lifts a quantile as far as a swing's mean level does.

    All variances are relative: V of that mean level, and W of the number of losses. A level that
    multiplies is more skewed than clusters that add. By Cornish and Fisher's expansion, that is
    worth about z √(V + W) / 4 of its standard deviation.
    """
    return swing * (1 + max(special.ndtri(level), 0) * np.sqrt(swing + counts) / 4) ** 2


def risk(
    amounts: Array, chances: Array, counts: Array, clustering: Clustering | None, level: float
) -> Risk:
    """The capital of each model.

    Args:
        amounts: The severities at :func:`nodes`, by model, category and node.
        chances: The probabilities of the nodes.
        counts: The mean numbers of losses in the window, by model and category.
        clustering: See above; None for Poisson counts.
        level: Of the value at risk.
    """
    counts = np.broadcast_to(counts, amounts.shape[:2])
    rank = np.searchsorted(chances[::-1].cumsum(), (1 - level) / counts)
    rank = np.maximum(len(chances) - 1 - rank, len(chances) // 20)
    largest = np.hypot.reduce(np.take_along_axis(amounts, rank[..., None], 2)[..., 0], axis=1)
    if not largest.all():  # a policy may leave nothing of most losses
        largest = np.maximum(largest, np.where(amounts > 0, amounts, 1e100).min(axis=(1, 2)))
    span = 3 * (largest + (np.minimum(amounts, largest[:, None, None]) @ chances * counts).sum(1))
    var = np.empty(len(span))
    below = np.empty(counts.shape)
    rows = np.arange(len(span))
    for _ in range(12):
        step = span[rows] / POINTS
        found = _on_grid(amounts[rows], chances, counts[rows], step, clustering, rows, level)
        place, var[rows], below[rows] = found
        astray = ((place < POINTS / 8) & (var[rows] > 0)) | (place > POINTS * 0.7)
        span[rows] *= np.where(place > POINTS * 0.7, 2.5, (place + 2) / (POINTS * 0.4))
        if not len(rows := rows[astray]):
            break
    return Risk(var, (amounts @ chances * counts - below) / (1 - level))


def _on_grid(
    amounts: Array,
    chances: Array,
    counts: Array,
    step: Array,
    clustering: Clustering | None,
    rows: Any,
    level: float,
) -> tuple[Array, Array, Array]:
    """Where the quantile lies on the grid, its value, and each category's mean below it."""
    k = np.arange(POINTS)
    models = np.arange(len(step))
    x = np.minimum(amounts / step[:, None, None], POINTS)
    cell = x.astype(int)
    over = x - cell
    # Each amount is split between its two grid points, which keeps the mean and adds variance.
    cell += (POINTS + 2) * np.arange(counts.size).reshape(*counts.shape, 1)
    upper = over * chances
    size = counts.size * (POINTS + 2)
    mass = np.bincount(cell.ravel(), (chances - upper).ravel(), size)
    mass[1:] += np.bincount(cell.ravel(), upper.ravel(), size)[:-1]
    rates = mass.reshape(*counts.shape, -1) * counts[..., None]
    sizes = x @ chances
    added = counts * np.einsum("ijk,ijk->ij", upper, 1 - over)

    # Making some one-step losses certain undoes the added variance, and shifts the total. Enough
    # must stay random to carry the clustering, of which any variance left over is then a part.
    slow = clustering(rows, sizes) if clustering else np.zeros_like(sizes)
    spare = (counts * sizes).sum(1) - 4 * np.sqrt(slow.sum(1))
    undone = np.clip(np.maximum(spare, added.sum(1) - slow.sum(1)) / (added.sum(1) + 1e-300), 0, 1)
    certain = np.minimum(added * undone[:, None], rates[..., 1])
    rates[..., 1] -= certain
    means = counts * sizes - certain
    slow = slow - added + certain
    spread = np.maximum(slow.sum(1), 0) / (means.sum(1) ** 2 + 1e-300) + 1e-12

    damping = np.exp(-TILT / POINTS * k)
    total = rates.sum(axis=1)
    psi = np.fft.rfft(total[:, :POINTS] * damping) - total.sum(axis=1, keepdims=True)
    cluster = expm1(spread[:, None] * psi)
    spectrum = exp(cluster / spread[:, None])
    cdf = (np.fft.irfft(spectrum) / damping).cumsum(axis=1)
    cdf[:, POINTS * 3 // 4] = 2  # rounding error grows towards the end
    place = (cdf >= level).argmax(axis=1)
    high = cdf[models, place]
    low = np.where(place, cdf[models, place - 1], 0)
    inside = (level - low) / (high - low)
    var = np.maximum(place - 0.5 + inside, inside / 2) + certain.sum(1)
    losses = np.sum((amounts > 0) @ chances * counts, axis=1)
    var[np.expm1(-spread * losses) / spread >= math.log(level)] = 0

    reached = k[: place.max() + 1]
    room = place[:, None] - reached

    def mean_below(running: Array) -> Array:
        """Σ x P(a loss of x, and the rest no more than the quantile less x), by category."""
        running = running[:, : len(reached)]
        within = running - (1 - inside[:, None]) * np.diff(running, prepend=0)
        rest = within[models[:, None], room.clip(0)] * (room >= 0)
        return (rates[..., : len(reached)] @ (reached * rest)[..., None])[..., 0]

    # A loss brings the rest of its cluster along, in the categories that cluster.
    siblings = mean_below((np.fft.irfft(spectrum * cluster) / damping).cumsum(axis=1))
    blame = slow / (means + 1e-300)
    siblings *= (
        siblings.sum(1, keepdims=True) * blame / ((blame * siblings).sum(1)[:, None] - 1e-300)
    )
    below = mean_below(cdf) + siblings + certain * level
    return place, var * step, below * step[:, None] * (var > 0)[:, None]

"""What one series says of its own swings: the posterior of its variance F in each octave.

From one octave to the next slower, F holds, rises or falls. Any mixture of memories makes it rise
in runs, by a factor of at most 4 an octave. No speed fixes F at another, so each horizon rests on
the waves near it. An octave of ν waves whose squares add up to P has the deviance ν log F + P / F.

On a grid of log F this is a hidden Markov chain. Forward filtering and backward sampling (Carter
and Kohn, 1994) give exact draws.
"""

from functools import cache

import numpy as np

from ..._base.validate import Array
from .baseline import Baseline
from .octaves import Residuals, lower_edges, weights
from .sampling import DRAWS, Picks, choose

GRID = 0.03  # between values of log F: the error of the fastest octave in ten years of days
MARGIN = 4  # the grid runs so far beyond the log F of any octave on record
LONGEST = 1.5  # years: F rises no faster than this memory would make it
# The moves in log F, as shares of that limit.
RISES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1)
FALLS = (-0.15, -0.4, -0.8)
MOVES = np.array([0, *RISES, *FALLS])
# The chances of a hold, a rise and a fall, after each of the three.
AFTER = {0: (0.69, 0.3, 0.01), 1: (0.19, 0.8, 0.01), -1: (0.4, 0.1, 0.5)}


class Series:
    """Draws of F, in order of its slowest value. The same draw of two series is the same quantile.

    Args:
        residuals: The series.
        most: If given, single losses alone make F equal 1. That is its floor, and has even odds in
            the fastest octave. In the slowest, the prior has the factor exp(−(F − 1) / most).
    """

    def __init__(self, residuals: Residuals, most: float | None) -> None:
        self.residuals = residuals
        self.floor = 1 if most else 0
        waves = residuals.waves(residuals.observed)
        nu = waves.nu[:, None]
        P = waves.products(waves)[:, None]
        seen = np.log(np.r_[1, (P[nu > 1] + 1e-9) / nu[nu > 1]])
        log_F = np.arange(0 if most else seen.min() - MARGIN, seen.max() + MARGIN, GRID)
        deviance = nu * log_F + P * np.exp(-log_F)
        likelihood = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2) + 1e-100
        if most:
            likelihood[0, 0] *= len(log_F)
            likelihood[-1] *= np.exp(-np.expm1(log_F) / most) + 1e-100
        self.F = np.exp(log_F[_paths(likelihood, _shifts(residuals.step))])

    def variance(self, window: float) -> Array:
        """Draws of the variance of a window's total, beside that of Poisson counts."""
        return self.floor + self.over(window, self.F - self.floor)

    def over(self, window: float, by_octave: Array, lag: int = 0) -> Array:
        """Weigh the octaves, on the last axis, for a window. Draws run along the axis before.

        The record cannot say what happens within a period. So each draw keeps its own share for a
        shorter window: from all, as with same-day events, to the window's share of the period.
        """
        step = self.residuals.step
        n = by_octave.shape[-2]
        powers = np.random.default_rng(0).permutation(np.linspace(0, 1, n))
        return by_octave @ weights(step, window, lag) * min(window / step, 1) ** powers


def count_series(baseline: Baseline, counts: Array) -> Series:
    """Of counts by period. No cluster outnumbers the whole record."""
    return Series(Residuals(baseline, counts - baseline.calendar(counts)), baseline.n.sum())


def _shifts(step: float) -> Picks:
    """The places on the grid that each move goes, with a row for each octave after the first."""
    edges = np.r_[0.5 / step, lower_edges(step)]
    omega = np.pi * (edges[1:] + edges[:-1])
    limits = -np.diff(np.log1p((omega * LONGEST) ** 2))
    return np.rint(np.outer(limits, MOVES) / GRID).astype(int)


def _paths(likelihood: Array, shifts: Picks) -> Picks:
    """Draws of places on the grid: a row a draw, and a column an octave."""
    kinds = np.sign(MOVES).astype(int)
    follows = np.array([AFTER[kind] for kind in kinds])[:, kinds]
    follows /= np.sum(kinds == kinds[:, None], axis=0)

    # Given the octaves so far, the chance of each place (a row) and of the move to it (a column).
    size = likelihood.shape[1]
    moves = np.arange(len(MOVES))
    chances = [np.outer(likelihood[0], follows[0])]
    for shift, evidence in zip(shifts, likelihood[1:], strict=True):
        before = np.arange(size)[:, None] - shift
        reached = (chances[-1] @ follows)[before.clip(0, size - 1), moves]
        joint = reached * ((before >= 0) & (before < size)) * evidence[:, None]
        chances.append(joint / joint.sum())

    first, *uniforms = _uniforms(len(likelihood))
    place, move = np.divmod(choose(chances[-1].ravel(), first), len(MOVES))
    places = [place]
    for shift, earlier, u in zip(shifts[::-1], chances[-2::-1], uniforms, strict=True):
        places.append(places[-1] - shift[move])
        move = choose(earlier[places[-1]] * follows.T[move], u)
    return np.transpose(places[::-1])


@cache
def _uniforms(rows: int) -> Array:
    """Evenly spread numbers, in order in the first row and shuffled in the others."""
    even = (np.arange(DRAWS) + 0.5) / DRAWS
    rng = np.random.default_rng(0)
    return np.array([even, *(rng.permutation(even) for _ in range(rows - 1))])

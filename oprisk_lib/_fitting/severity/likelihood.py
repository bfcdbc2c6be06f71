"""One category's likelihood under one family, on a grid that closes in on where it is large.

The amounts are cut into bins, narrow about some of them and wide in between. With n_i losses in the
bin from x_i to x_(i+1), and the family's cumulative hazard h,

    log L = Σ n_i log[exp(−h(x_i)) − exp(−h(x_(i+1)))].

The grid holds L times the prior of every coordinate but the shape, whose prior ``pooling`` gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..sampling import choose
from .families import Family

LARGE_RANKS, EVEN_RANKS = 12, 10  # amounts that enter exactly; more would add a tenth in precision
HALF_BIN = 1e-5  # of such an amount
TRIFLE, FEWEST_TRIFLES = 0.02, 5  # a share of the mean loss, and how many make a bin of their own
NO_EXCESS = 0.1  # of the threshold stands for the excess, if every loss is on it
POINTS = {2: (21, 17), 3: (17, 13, 9), 4: (13, 11, 9, 7)}  # along each axis, by number of axes
ROWS = 128  # to which the likelihood of the shape is interpolated
REACH = 6  # the furthest searched: in log median, and in prior standard deviations of a form
DEPTH, PRESSED = 11, 3  # below the highest log L: where the grid may end, and where it must not
MOST_MOVES, SETTLED = 16, (0.55, 1.1)  # a box whose sides would change by no more than this stays
FREEDOM = 6  # of the Student t priors, whose tails let clear data go far from the centre

Normal = tuple[float, float]  # a centre and a spread


def trifles(x: Array) -> int:
    """How many of the sorted amounts are too small to say anything of the tail.

    They are recorded least reliably and hold next to no money, so only their number is used.
    """
    small = int(np.searchsorted(x, min(x[len(x) // 2], TRIFLE * x.mean())))
    return small if small >= FEWEST_TRIFLES else 0


def log_median(x: Array, u: float) -> float:
    """Of the observed excess over the threshold."""
    return float(np.median(np.log(x[x > u] - u))) if x[-1] > u else float(np.log(NO_EXCESS * u))


@dataclass(frozen=True, eq=False)
class Grid:
    box: Array  # the ends of each axis
    logs: Array  # at the centres of the cells

    @cached_property
    def by_shape(self) -> tuple[Array, Array]:
        """The edges of fine rows, and in each the log of the integral over the other axes."""
        from scipy.interpolate import CubicSpline

        cell = np.prod(np.diff(self.box)[1:, 0] / self.logs.shape[1:])
        rows = special.logsumexp(self.logs.reshape(len(self.logs), -1), axis=1, b=cell)
        low, high = self.box[0]
        centres, fine = _centres(low, high, len(rows)), _centres(low, high, ROWS)
        spline = CubicSpline(centres, np.logaddexp(rows, rows.max() - 2 * DEPTH))
        return np.linspace(low, high, ROWS + 1), spline(fine.clip(centres[0], centres[-1]))

    @property
    def best(self) -> Array:
        """The centre of the highest cell."""
        return self._at(np.array(np.unravel_index(self.logs.argmax(), self.logs.shape)) + 0.5)

    def draw(self, rows: Array, rng: np.random.Generator) -> Array:
        """Draw a point in each of the fine rows, from one of the two nearest rows of cells."""
        shape = (rows + rng.random(len(rows))) * len(self.logs) / ROWS
        near = np.clip(shape + rng.random(len(rows)) - 0.5, 0, len(self.logs) - 1).astype(int)
        weights = special.softmax(self.logs.reshape(len(self.logs), -1), axis=1)
        chosen = choose(weights, rng.random(len(rows)), near)
        cells = np.unravel_index(chosen, self.logs.shape[1:])
        return self._at(np.column_stack([shape, *(x + rng.random(len(x)) for x in cells)]))

    def _at(self, places: Array) -> Array:
        return self.box[:, 0] + places / self.logs.shape * np.diff(self.box)[:, 0]


def explore(family: Family, x: Array, median: Normal) -> Grid:
    """Lay a grid over the family, given the sorted amounts and the prior of the log median."""
    (edges, n), own = _binned(x, family.u), log_median(x, family.u)
    sides, reach = np.array([-1, 1]), REACH + abs(own - median[0])
    forms = [centre + REACH * sd * sides for centre, sd in family.forms]
    bounds = np.array([family.bounds, own + reach * sides, *forms])
    box = bounds.copy()
    box[1] = own + sides * reach / np.sqrt(len(x))
    for _ in range(MOST_MOVES):
        mesh = np.ix_(*map(_centres, *box.T, POINTS[len(box)]))
        logs = _log_likelihood(family, mesh, edges, n)
        for coordinate, prior in zip(mesh[1:], [median, *family.forms], strict=True):
            logs = logs + _log_student(coordinate, *prior)
        grid, box = Grid(box, logs), np.clip(_closer(logs, box), bounds[:, :1], bounds[:, 1:])
        change = np.diff(box) / np.diff(grid.box)
        if SETTLED[0] < change.min() and change.max() < SETTLED[1]:
            break
    return grid


def _binned(x: Array, u: float) -> tuple[Array, Array]:
    """Edges, and the number of sorted amounts between each two. Large ones get the most bins."""
    n = len(x) - trifles(x)
    ranks = np.r_[np.geomspace(1, n, LARGE_RANKS), np.linspace(1, n, EVEN_RANKS)]
    exact = np.unique(x[-ranks.round().astype(int)])
    edges = np.unique(np.maximum(np.r_[u, exact * (1 - HALF_BIN), exact * (1 + HALF_BIN)], u))
    if exact[0] == u and np.sum(x == u) > 1:  # a heap on the threshold stands for amounts above it
        edges[1] = min(x[x > edges[1]], default=(1 + NO_EXCESS) * u) * (1 - 2 * HALF_BIN)
    return edges, np.diff(np.searchsorted(x, edges))


def _centres(low: float, high: float, n: int) -> Array:
    return low + (high - low) * (np.arange(n) + 0.5) / n


def _log_likelihood(family: Family, mesh: Sequence[Array], edges: Array, n: Array) -> Array:
    i = np.flatnonzero(n)
    with np.errstate(all="ignore"):
        h = family.hazard(edges.reshape(-1, *[1] * len(mesh)), *family.parameters(*mesh))
        chances = np.log(np.maximum(-np.expm1(h[i] - h[i + 1]), 1e-300)) - h[i]
        return np.fmax(np.tensordot(n[i], chances, 1), -1e200)


def _log_student(x: Array, centre: float, spread: float) -> Array:
    constant = np.log(spread * np.sqrt(FREEDOM)) + special.betaln(1 / 2, FREEDOM / 2)
    return -(FREEDOM + 1) / 2 * np.log1p(((x - centre) / spread) ** 2 / FREEDOM) - constant


def _closer(logs: Array, box: Array) -> Array:
    """A box around the high cells. It grows by half where they press against a side."""
    wanted = np.empty_like(box)
    for i, (n, (low, high)) in enumerate(zip(logs.shape, box, strict=True)):
        depth = logs.max() - np.moveaxis(logs, i, 0).reshape(n, -1).max(axis=1)
        first, last = np.flatnonzero(depth < DEPTH)[[0, -1]]
        outwards = np.where(depth[[0, -1]] < PRESSED, [-0.5, 0.5], 0)
        wanted[i] = low + (high - low) * (np.clip([first - 1, last + 2], 0, n) / n + outwards)
    return wanted

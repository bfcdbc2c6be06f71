"""The likelihood of one family above one start, on a grid that closes in on where it is large.

The amounts are cut into bins. With n_i losses in the bin from x_i to x_(i+1), and the family's
cumulative hazard h,

    log L = Σ n_i log P_i,      P_i = exp(−h(x_i)) − exp(−h(x_(i+1))).

The grid holds L times the prior of every coordinate but the shape, whose prior comes later.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..series import choose, log_sum
from .families import Family
from .ladder import Ladder

POINTS = {2: (17, 15), 3: (13, 9, 7)}  # along each axis, by number of axes
FURTHEST = 6  # that is searched: in log median, and in prior standard deviations of a form
DEPTH = 11  # the grid may end this far below the highest log L
PRESSED = 3  # and must not end within this of it
MOST_MOVES = 16
SETTLED = (0.55, 1.1)  # a box whose sides would change by no more than this stays
FREEDOM = 6  # of the Student t priors, whose tails let clear data go far from the centre
ALONE = 2  # the spread of a log median's prior about its own estimate, which is next to flat

Normal = tuple[float, float]  # a centre and a spread


def log_median(x: Array, u: float) -> float:
    """Of the observed excess over a start."""
    return math.log(np.median(x[x > u]) - u)


@dataclass(frozen=True, eq=False)
class Grid:
    """A row for each shape.

    Attributes:
        box: The ends of each axis.
        logs: log L at the centres of the cells.
        sums: The log integrals over each row: of L; of L times the probability above the ladder's
            highest start; and of L / P_i for each bin above that start that holds a loss.
    """

    family: Family
    box: Array
    logs: Array
    sums: Array

    @cached_property
    def edges(self) -> Array:
        """Of the rows."""
        low, high = self.box[0]
        rows = len(self.logs)
        return low + (high - low) / rows * np.arange(rows + 1)

    @cached_property
    def log_total(self) -> float:
        return float(log_sum(self.sums[0]))

    @cached_property
    def _running(self) -> Array:
        return np.append(0, np.exp(self.sums[0] - self.log_total).cumsum())

    @cached_property
    def _within_rows(self) -> Array:
        logs = self.logs.reshape(len(self.logs), -1)
        return np.exp(logs - logs.max(axis=1, keepdims=True))

    def below(self, shapes: Array) -> Array:
        """The share of the whole integral that lies below each shape."""
        return np.interp(shapes, self.edges, self._running)

    @property
    def best(self) -> Array:
        """The centre of the highest cell."""
        return self._at(np.array(np.unravel_index(self.logs.argmax(), self.logs.shape)) + 0.5)

    def draw(self, low: Array, high: Array, rng: np.random.Generator) -> Array:
        """Draw a point with its shape between each two bounds, from the nearest rows of cells."""
        n = len(low)
        rows = len(self.logs)
        share = rng.uniform(self.below(low), self.below(high))
        shape = np.interp(share, self._running, np.arange(rows + 1))
        near = np.clip(shape + rng.random(n) - 0.5, 0, rows - 1).astype(int)
        cells = np.unravel_index(
            choose(self._within_rows, rng.random(n), near), self.logs.shape[1:]
        )
        return self._at(np.column_stack([shape, *(x + rng.random(n) for x in cells)]))

    def _at(self, places: Array) -> Array:
        return self.box[:, 0] + places / self.logs.shape * np.diff(self.box)[:, 0]


def explore(family: Family, ladder: Ladder, median: Normal | None = None) -> Grid:
    """Lay a grid over a family above its start, given any prior of the log median."""
    x = ladder.above(family.u)
    edges, counts = ladder.bins(family.u)
    used = np.flatnonzero(counts)
    own = log_median(x, family.u)
    sides = np.array([-1, 1])
    median = median or (own, ALONE)
    furthest = FURTHEST + abs(own - median[0])
    forms = [centre + FURTHEST * sd * sides for centre, sd in family.forms]
    bounds = np.array([family.bounds(), own + furthest * sides, *forms])
    wanted = bounds.copy()
    wanted[1] = own + sides * furthest / np.sqrt(len(x))
    n = counts[used].astype(float)
    priors = [median, *family.forms]

    for _ in range(MOST_MOVES):
        box = wanted
        mesh = np.ix_(*map(_centres, *box.T, POINTS[len(box)]))
        with np.errstate(all="ignore"):
            h = family.hazard(edges.reshape(-1, *[1] * len(mesh)), *family.parameters(*mesh))
            h = np.fmin(h, 1e100)
            log_P = np.log(np.maximum(-np.expm1(h[used] - h[used + 1]), 1e-300)) - h[used]
        logs = (log_P.T @ n).T + sum(map(_log_student, mesh[1:], priors))
        wanted = _closer(logs, box).clip(bounds[:, :1], bounds[:, 1:])
        change = (wanted @ sides) / (box @ sides)
        if all(SETTLED[0] < x < SETTLED[1] for x in change):
            break

    top = edges.searchsorted(ladder.starts[0])
    terms = logs - np.concatenate([[0 * h[top], h[top]], log_P[used >= top]])
    sums = log_sum(terms.reshape(len(terms), len(logs), -1))
    return Grid(family, box, logs, sums + np.log(box @ sides / logs.shape).sum())


def _centres(low: float, high: float, n: int) -> Array:
    return low + (high - low) / n * np.arange(0.5, n)


def _log_student(x: Array, prior: Normal) -> Array:
    centre, spread = prior
    constant = math.log(spread * math.sqrt(FREEDOM)) + special.betaln(1 / 2, FREEDOM / 2)
    return -(FREEDOM + 1) / 2 * np.log1p((x - centre) ** 2 / (spread**2 * FREEDOM)) - constant


def _closer(logs: Array, box: Array) -> Array:
    """A box around the high cells. It grows by half where they press against a side."""
    wanted = []
    for axis, (low, high) in enumerate(box.tolist()):
        n = logs.shape[axis]
        heights = logs.swapaxes(axis, 0).reshape(n, -1).max(axis=1).tolist()
        highest = max(heights)
        cells = [i for i, x in enumerate(heights) if x >= highest - DEPTH]
        first = max(cells[0] - 1, 0) / n - (heights[0] > highest - PRESSED) / 2
        last = min(cells[-1] + 2, n) / n + (heights[-1] > highest - PRESSED) / 2
        wanted.append([low + (high - low) * first, low + (high - low) * last])
    return np.array(wanted)

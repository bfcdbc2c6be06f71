"""One category's amounts: the ladder of starts that its tail might have, and the body below."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.validate import Array
from ...severity import Empirical, Severity
from ..record import Spread, spread_heaps

TOP = 20  # losses above the highest start. Every start is judged by how it predicts these.
TOP_BINS = 6  # into which they are cut
NARROW = 1e-3  # half the width of the largest loss's own bin
ROWS = 40  # in the table of a body, at most


class Body(NamedTuple):
    """An observed law as a table: cumulative hazards −log P(S > x), and the amount x at each."""

    hazards: Array
    amounts: Array

    def hazard(self, x: Array | float) -> Array:
        with np.errstate(divide="ignore"):  # x may be a threshold of 0
            return np.interp(np.log(x), np.log(self.amounts), self.hazards, left=0)

    def quantile(self, hazards: Array) -> Array:
        return np.exp(np.interp(hazards, self.hazards, np.log(self.amounts)))

    def up_to(self, start: float, hazard: float) -> "Body":
        below = self.hazards < hazard
        amounts = np.minimum(self.amounts[below], start)
        return Body(np.r_[self.hazards[below], hazard], np.r_[amounts, start])

    def continued(self, start: float, hazard: float, other: "Body") -> "Body":
        """This law up to a start, and above it another."""
        if not hazard:
            return other
        own = self.up_to(start, hazard)
        above = other.amounts > start
        hazards = hazard + other.hazards[above] - other.hazard(start)
        return Body(np.r_[own.hazards, hazards], np.r_[own.amounts, other.amounts[above]])

    def with_tail(self, start: float, hazard: float, tail: Severity) -> Severity:
        if not hazard:
            return tail
        table = self.up_to(start, hazard)
        return Empirical(tuple(table.amounts), tuple(table.hazards), tail)


@dataclass(frozen=True, eq=False)
class Ladder:
    """Sorted ``amounts`` at or above the threshold ``u``, and the start if it is ``fixed``."""

    amounts: Array
    u: float
    fixed: float | None = None

    @cached_property
    def spread(self) -> Spread:
        return spread_heaps(self.amounts, self.u)

    def above(self, start: float) -> Array:
        """The losses that a start leaves to the tail."""
        x = self.spread.amounts
        return x[x.searchsorted(start) :]

    def hazard(self, start: float) -> float:
        return float(np.log(len(self.amounts) / len(self.above(start))))

    def _under(self, ranks: Array) -> Array:
        """The amounts that part so many of the largest losses from the rest."""
        x = self.spread.amounts
        first = len(x) - np.round(ranks).astype(int)
        first = first[first > 0]
        return np.sqrt(x[first] * x[first - 1])

    @cached_property
    def starts(self) -> list[float]:
        """From the highest down to the threshold. Each leaves about twice as many losses."""
        if self.fixed is not None:
            return [self.fixed]
        n = len(self.amounts)
        starts = self._under(np.geomspace(TOP, n, _doublings(n) + 1)[:-1])
        for low, high in self.spread.heaps:  # a start inside a heap's interval goes to its foot
            starts[(low < starts) & (starts < high)] = low
        return sorted({*starts[starts > self.amounts[0]].tolist(), self.u}, reverse=True)

    @cached_property
    def _edges(self) -> Array:
        """Bins hold few losses at the top, half an octave of ranks below, and few at the foot."""
        m = len(self.above(self.starts[-1]))
        top = min(m, TOP)
        octaves = _doublings(m)
        ranks = np.r_[
            np.geomspace(1, top, TOP_BINS),
            np.geomspace(top, m, 2 * octaves + 1)[1:-1],
            np.multiply([top, m, m], [0.85, 0.85, 0.96]),
        ]
        largest = self.spread.amounts[-1] * np.array([1 - NARROW, 1 + NARROW])
        return np.unique(np.r_[self.starts, self._under(ranks), largest])

    def bins(self, start: float) -> tuple[Array, Array]:
        """Edges from a start up, and the number of losses between each two."""
        edges = np.append(start, self._edges[self._edges > start])
        return edges, np.diff(self.spread.amounts.searchsorted(edges))

    @cached_property
    def body(self) -> Body:
        n = len(self.amounts)
        hazards = np.log(2 * n) * np.linspace(0, 1, min(n + 1, ROWS)) ** 2
        observed = -np.log1p(-(np.arange(n) + 0.5) / n)
        return Body(hazards, np.interp(hazards, observed, self.amounts))

    def error(self, start: float) -> float:
        """The relative standard error of the body's mean excess over the threshold."""
        excess = np.minimum(self.amounts, start) - self.u
        return float(excess.std() / excess.mean() / np.sqrt(len(excess))) if excess.any() else 0


def _doublings(n: int) -> int:
    """From the top losses to so many."""
    return max(round(np.log2(n / TOP)), 0)

"""Many banks' severities at once: arrays with a row a bank and a column a category.

A loss is drawn from its family, then stretched, and then capped. A stretch (start, end, factor)
adds factor × clip((y − start) / (end − start), 0, 1) to the loss's logarithm y.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..._base.validate import Array
from ...severity import Severity, Stretched, capped
from ..periods import Mask
from ..sampling import Picks
from .families import Family

NODES = 36  # at which a quantile function is computed, and between which it is interpolated
HALVINGS = 13  # in the search for a level, which leave a thousandth of it in doubt


@dataclass(frozen=True, eq=False)
class Ensemble:
    families: tuple[Family, ...]
    kinds: Any  # the number of each law's family
    points: Array  # its coordinates, along a third axis
    stretches: Sequence[Array]  # an array a category: by bank, stretch and its three numbers
    caps: Array  # by category; inf for none
    rates: Array  # by category

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, rows: Any) -> "Ensemble":
        stretches = [x[rows] for x in self.stretches]
        return replace(self, kinds=self.kinds[rows], points=self.points[rows], stretches=stretches)

    def only(self, scope: Mask) -> "Ensemble":
        """The same banks with some of their categories."""
        stretches = list(compress(self.stretches, scope))
        parts = self.kinds[:, scope], self.points[:, scope], stretches
        return Ensemble(self.families, *parts, self.caps[scope], self.rates[scope])

    def resampled(self, rows: Picks, scope: Mask) -> "Ensemble":
        """Take the laws of some categories from other rows."""
        at = np.where(scope, rows[:, None], np.arange(len(self))[:, None]), np.arange(len(scope))
        stretches = [x[at[0][:, j]] for j, x in enumerate(self.stretches)]
        return replace(self, kinds=self.kinds[at], points=self.points[at], stretches=stretches)

    def stretched(self, scope: Mask, start: Array, end: Array, factor: Array) -> "Ensemble":
        new = np.where(factor[:, None], np.column_stack([start, end, factor]), [0, 1, 0])[:, None]
        pairs = zip(self.stretches, scope, strict=True)
        return replace(self, stretches=[np.hstack([x, new]) if used else x for x, used in pairs])

    def spread_over(self, n: int, rng: np.random.Generator) -> "Ensemble":
        """n banks at even steps through the rows, shuffled. Sorted rows then leave little luck."""
        return self[rng.permutation((np.arange(n) + rng.random()) * len(self) / n).astype(int)]

    def law(self, i: int, j: int) -> Severity:
        family = self.families[self.kinds[i, j]]
        law = family.law(*family.parameters(*self.points[i, j]))
        for stretch in self.stretches[j][i]:
            law = Stretched(law, *np.exp(stretch)) if stretch[2] else law
        return capped(law, self.caps[j]) if self.caps[j] < np.inf else law

    def tail_index(self) -> Array:
        indices = self._each(lambda family, _, p: family.tail_index(*p), np.zeros(1))[..., 0]
        return np.where(self.caps < np.inf, 0, indices)

    def log_quantiles(self, hazards: Array) -> Array:
        """The log amounts at these cumulative hazards, which run along the last axis."""
        from scipy.interpolate import CubicSpline

        many = hazards.shape[-1] > NODES
        nodes = np.geomspace(hazards.min(), hazards.max(), NODES) if many else hazards
        amounts = self._each(lambda family, h, p: family.quantile(h, *p), nodes)
        y = np.log(np.clip(amounts, 1e-150, 1e150))
        if many:
            y = y @ CubicSpline(np.log(nodes), np.eye(NODES))(np.log(hazards)).T
        for j, stretches in enumerate(self.stretches):
            for start, end, factor in stretches.transpose(1, 2, 0)[..., None]:
                y[:, j] += factor * np.clip((y[:, j] - start) / (end - start), 0, 1)
        return np.minimum(y, np.log(np.minimum(self.caps, 1e150))[:, None], out=y)

    def rate_above(self, level: Array) -> Array:
        """Each bank's yearly number of losses above its own log amount."""
        y = np.tile(level[:, None], len(self.caps))
        possible = y < np.log(self.caps)
        for j, stretches in enumerate(self.stretches):
            for start, end, factor in stretches.transpose(1, 2, 0)[::-1]:
                y[:, j] -= factor * np.clip((y[:, j] - start) / (end + factor - start), 0, 1)
        hazards = self._each(lambda family, x, p: family.hazard(x, *p), np.exp(y)[..., None])
        return possible * np.exp(-hazards[..., 0]) @ self.rates

    def level(self, rate: Any) -> Array:
        """Each bank's log amount that its losses exceed ``rate`` times a year."""
        hazard = np.log(self.rates.sum() / rate) * np.ones(len(self))
        each = self.log_quantiles(hazard[:, None, None])[..., 0]
        low, high = each.min(axis=1), each.max(axis=1)
        for _ in range(HALVINGS if len(self.rates) > 1 else 0):
            middle = (low + high) / 2
            above = self.rate_above(middle) > rate
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return (low + high) / 2

    def _each(self, function: Callable[[Family, Array, Any], Any], values: Array) -> Array:
        values = np.broadcast_to(values, (*self.kinds.shape, values.shape[-1]))
        result = np.empty(values.shape)
        with np.errstate(divide="ignore", over="ignore"):
            for family, at, parameters in self._groups:
                result[at] = function(family, values[at], parameters)
        return result

    @cached_property
    def _groups(self) -> list[tuple[Family, Any, tuple[Array, ...]]]:
        places = ((self.families[f], np.nonzero(self.kinds == f)) for f in np.unique(self.kinds))
        return [(x, at, x.parameters(*self.points[at].T[..., None])) for x, at in places]

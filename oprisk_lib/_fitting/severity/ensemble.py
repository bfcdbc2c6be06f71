"""Many banks' severities at once: arrays with a row a bank and a column a category.

A loss comes from a body of observed amounts, or from a family above a start. Its excess over the
threshold is multiplied by a level. It is then stretched, and then capped. A stretch
(start, end, factor) adds factor × clip((y − start) / (end − start), 0, 1) to its logarithm y.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.validate import Array
from ...severity import Severity, Stretched, capped
from ..series import Mask, Picks
from .families import Family
from .ladder import Body

LAW = np.dtype(
    [
        ("tail_from", float),  # where the category's own body ends
        ("body", int),  # the number of its body: 0, unless the bank's body goes on from there
        ("start", float),  # where the family takes over, which is later only in that case
        ("hazard", float),  # the cumulative hazard there
        ("family", int),
        ("point", float, 3),  # the family's coordinates
        ("level", float),
    ]
)
NODES = np.geomspace(2e-3, 100, 36)  # hazards at which a tail is computed, to be interpolated
HALVINGS = 10  # in the search for a level, which leave under a hundredth of it in doubt


@dataclass(frozen=True, eq=False)
class Ensemble:
    families: tuple[type[Family], ...]
    threshold: float
    laws: NDArray[Any]
    stretches: Sequence[Array]  # an array a category: by bank, stretch and its three numbers
    bodies: Sequence[Sequence[Body]]  # by category, as are the next two
    caps: Array  # inf for none
    rates: Array

    def __len__(self) -> int:
        return len(self.laws)

    def __getitem__(self, rows: Any) -> "Ensemble":
        return replace(self, laws=self.laws[rows], stretches=[x[rows] for x in self.stretches])

    def only(self, scope: Mask) -> "Ensemble":
        """The same banks with some of their categories."""
        return replace(
            self,
            laws=self.laws[:, scope],
            stretches=[*compress(self.stretches, scope)],
            bodies=[*compress(self.bodies, scope)],
            caps=self.caps[scope],
            rates=self.rates[scope],
        )

    def resampled(self, rows: Picks, scope: Mask) -> "Ensemble":
        """Take the laws of some categories from other rows."""
        laws = np.where(scope, self.laws[rows], self.laws)
        pairs = zip(self.stretches, scope, strict=True)
        return replace(self, laws=laws, stretches=[x[rows] if used else x for x, used in pairs])

    def stretched(self, scope: Mask, start: Array, end: Array, factor: Array) -> "Ensemble":
        new = np.where(factor[:, None], np.column_stack([start, end, factor]), [0, 1, 0])[:, None]
        pairs = zip(self.stretches, scope, strict=True)
        return replace(self, stretches=[np.hstack([x, new]) if used else x for x, used in pairs])

    def order(self, rate: float) -> Picks:
        """From the lightest bank to the heaviest, by its uncapped loss at this yearly rate."""
        uncapped = replace(self, caps=np.full(len(self.caps), np.inf))
        return np.argsort(uncapped.level(min(rate, self.rates.sum() / 2)), kind="stable")

    def spread_over(self, n: int, rng: np.random.Generator) -> "Ensemble":
        """n banks at even steps through the rows, shuffled. Sorted rows then leave little noise."""
        return self[rng.permutation((np.arange(n) + rng.random()) * len(self) / n).astype(int)]

    def tail(self, laws: Any) -> tuple[Family, tuple[Any, ...]]:
        """The family that some laws have, at their starts, and their parameters."""
        family = self.families[np.ravel(laws["family"])[0]]
        tail = family(self._scaled(laws["start"], laws["level"]))
        shape, median, form = np.moveaxis(laws["point"], -1, 0)
        return tail, tail.parameters(shape, median + np.log(laws["level"]), form)

    def _scaled(self, amounts: Array, level: Array) -> Array:
        return amounts + np.maximum(amounts - self.threshold, 0) * (level - 1)

    def law(self, i: int, j: int) -> Severity:
        row = self.laws[i, j]
        family, parameters = self.tail(row)
        body = self.bodies[j][row["body"]]
        body = body._replace(amounts=self._scaled(body.amounts, row["level"]))
        law = body.with_tail(family.u, row["hazard"], family.law(*parameters))
        for stretch in self.stretches[j][i]:
            law = Stretched(law, *np.exp(stretch)) if stretch[2] else law
        return capped(law, self.caps[j]) if self.caps[j] < np.inf else law

    def tail_index(self) -> Array:
        indices = self._by_family(lambda family, _, p: family.tail_index(*p), np.zeros(1))[..., 0]
        return np.where(self.caps < np.inf, 0, indices)

    def log_quantiles(self, hazards: Array) -> Array:
        """The log amounts at these cumulative hazards: a list, or one such for each bank."""
        many = hazards.shape[-1] > len(NODES)
        y = self._interpolated(hazards) if many else self._log_tails(hazards - self._at("hazard"))
        lowest = hazards.min(axis=-1)
        for j, rows, body in self._by_body(lowest < self.laws["hazard"]):
            law = self.laws[rows, j, None]
            h = hazards if hazards.ndim == 1 else hazards[rows, 0]
            within = h.reshape(-1, h.shape[-1]).min(axis=0) < law["hazard"].max()
            h = h[..., within]
            columns = np.ix_(rows, within)
            amounts = self._scaled(np.minimum(body.quantile(h), law["start"]), law["level"])
            y[:, j][columns] = np.where(h < law["hazard"], np.log(amounts), y[:, j][columns])
        for j, stretches in enumerate(self.stretches):
            for start, end, factor in stretches.transpose(1, 2, 0)[..., None]:
                y[:, j] += factor * np.clip((y[:, j] - start) / (end - start), 0, 1)
        return np.minimum(y, np.log(np.minimum(self.caps, 1e150))[:, None], out=y)

    def _at(self, field: str) -> Array:
        return self.laws[field][..., None]

    def _log_tails(self, hazards: Array) -> Array:
        """At hazards that are counted from each law's start."""
        amounts = self._by_family(lambda family, h, p: family.quantile(h, *p), hazards.clip(0))
        return np.log(np.clip(amounts, 1e-150, 1e150))

    def _interpolated(self, hazards: Array) -> Array:
        at_nodes = self._log_tails(NODES).reshape(-1, len(NODES))
        starts, groups = np.unique(self.laws["hazard"].ravel(), return_inverse=True)
        y = np.empty((len(groups), len(hazards)))
        for at, start in enumerate(starts):
            rows = np.flatnonzero(groups == at)
            y[rows] = (
                at_nodes[rows] @ _spline()(np.log(np.clip(hazards - start, *NODES[[0, -1]]))).T
            )
        return y.reshape(*self.laws.shape, -1)

    def hazards(self, amounts: Array) -> Array:
        """The inverse, before any stretch or cap. Amounts run along the last axis."""
        hazards = self._by_family(lambda family, x, p: family.hazard(x, *p), amounts)
        hazards += self._at("hazard")
        plain = self._scaled(amounts, 1 / self._at("level"))
        for j, rows, body in self._by_body(plain.min(axis=-1) < self.laws["start"]):
            law = self.laws[rows, j, None]
            x = plain[rows, j]
            below = np.minimum(body.hazard(x), law["hazard"])
            hazards[rows, j] = np.where(x < law["start"], below, hazards[rows, j])
        return hazards

    def rate_above(self, level: Array) -> Array:
        """Each bank's yearly number of losses above its own log amount."""
        y = np.tile(level[:, None], len(self.caps))
        possible = y < np.log(self.caps)
        for j, stretches in enumerate(self.stretches):
            for start, end, factor in stretches.transpose(1, 2, 0)[::-1]:
                y[:, j] -= factor * np.clip((y[:, j] - start) / (end + factor - start), 0, 1)
        return possible * np.exp(-self.hazards(np.exp(y)[..., None])[..., 0]) @ self.rates

    def level(self, rate: Any) -> Array:
        """Each bank's log amount that its losses exceed ``rate`` times a year."""
        hazard = np.log(self.rates.sum() / rate) * np.ones(len(self))
        each = self.log_quantiles(hazard[:, None, None])[..., 0]
        low = each.min(axis=1)
        high = each.max(axis=1)
        for _ in range(HALVINGS if len(self.rates) > 1 else 0):
            middle = (low + high) / 2
            above = self.rate_above(middle) > rate
            low = np.where(above, middle, low)
            high = np.where(above, high, middle)
        return (low + high) / 2

    def _by_family(self, function: Callable[[Family, Array, Any], Any], values: Array) -> Array:
        values = np.broadcast_to(values, (*self.laws.shape, values.shape[-1]))
        result = np.empty(values.shape)
        with np.errstate(divide="ignore", over="ignore"):
            for at, family, parameters in self._tails:
                result[at] = function(family, values[at], parameters)
        return result

    @cached_property
    def _tails(self) -> list[tuple[Any, Family, tuple[Array, ...]]]:
        kinds = self.laws["family"]
        places = (np.nonzero(kinds == f) for f in np.unique(kinds))
        return [(at, *self.tail(self.laws[at][:, None])) for at in places]

    def _by_body(self, needed: Mask) -> Iterator[tuple[int, Picks, Body]]:
        """The bodies of the laws that need one, each with its category and banks."""
        numbers = np.where(needed, self.laws["body"], -1)
        for j in np.flatnonzero(needed.any(axis=0)).tolist():
            for at in np.unique(numbers[needed[:, j], j]):
                yield j, np.flatnonzero(numbers[:, j] == at), self.bodies[j][at]


@cache
def _spline() -> Any:
    """From a log hazard to the weight of each of the nodes."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.log(NODES), np.eye(len(NODES)))

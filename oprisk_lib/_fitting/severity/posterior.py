"""From a bank's amounts to draws of all its severities."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.validate import Array
from ..record import HEAP
from ..series import Picks
from . import pooling
from .assumptions import Assumptions
from .ensemble import LAW, Ensemble
from .families import LN2, Constant, Family
from .ladder import Body, Ladder
from .likelihood import Grid, Normal, explore
from .starts import own_weights, shared_weights

Drawn = tuple[NDArray[Any], list[Body]]  # a category's laws, and the bodies that they refer to


def varies(x: Array) -> bool:
    return bool(x[-1] > x[0] * (1 + 1e-6))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data's part in a fit. It keeps its work, so that assumptions are quick to change."""

    samples: Mapping[str, Array]  # sorted amounts
    rates: Array
    threshold: float
    # Draws of the log of the true level of sizes ÷ the samples', by category, given their number.
    level_errors: Callable[[int, np.random.Generator], Array] | None = None
    paid: Mapping[str, Array] | None = None  # the sorted amounts in the file, if they differ
    _kept: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def varied(self) -> list[str]:
        """The categories whose amounts are not all the same. A few equal ones may be chance."""
        return [name for name, x in self.samples.items() if len(x) < HEAP or varies(x)]

    def helped_by(self, other: "Evidence") -> "Evidence":
        """The same, with the work that another has already done, if its amounts are these."""
        alike = self.threshold == other.threshold and self.samples.keys() == other.samples.keys()
        if alike and all(np.array_equal(x, other.samples[k]) for k, x in self.samples.items()):
            return replace(self, _kept=other._kept)
        return self

    def _once(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if (key := (function.__name__, *arguments)) not in self._kept:
            self._kept[key] = function(*arguments)
        return self._kept[key]

    def _ladder(self, name: str | None, fixed: float | None) -> Ladder:
        if name is None:
            spread = (self.ladder(x).spread.amounts for x in self.varied)
            return Ladder(np.sort(np.concatenate([*spread])), self.threshold)
        return Ladder(self.samples[name], self.threshold, fixed)

    def ladder(self, name: str | None, fixed: float | None = None) -> Ladder:
        """A category's, or else that of all the losses together."""
        return self._once(self._ladder, name, fixed)

    def ladders(self, given: Assumptions) -> dict[str, Ladder]:
        starts = {x: given.start(x, self.samples[x], self.threshold) for x in self.varied}
        return {name: self.ladder(name, fixed) for name, fixed in starts.items()}

    @cached_property
    def _median(self) -> Normal | None:
        """Three categories or more give their medians a common prior."""
        spread = [self.ladder(x).spread.amounts for x in self.varied]
        return pooling.median_prior(spread, self.threshold) if len(spread) > 2 else None

    def grid(self, family: Family, ladder: Ladder, pooled: bool) -> Grid:
        median = self._median if pooled and family.u == self.threshold else None
        return self._once(explore, family, ladder, median)

    def tails(
        self, ladder: Ladder, odds: Mapping[type[Family], float], given: Assumptions
    ) -> tuple[Sequence[Grid], Array]:
        """A grid for each start and family, and its log weight."""
        grids = tuple(
            self.grid(family(start), ladder, given.pooling)
            for start in ladder.starts
            for family in odds
            if family.for_tails or start == ladder.starts[-1]
        )
        return grids, self._once(own_weights, ladder, grids, tuple(odds.items()), given.prior)


def draw_banks(
    evidence: Evidence, given: Assumptions, n: int, rng: np.random.Generator
) -> Ensemble:
    """Draw banks from the data and the prior, with no scenario and no cap."""
    ladders = evidence.ladders(given)
    u = evidence.threshold
    odds = given.odds(min((x.starts[-1] for x in ladders.values()), default=u))
    families: tuple[type[Family], ...] = *odds, Constant
    bank = None
    if given.pooling and not given.family and len(ladders) > 1:
        alone = replace(given, pooling=False)
        together = {"": evidence.ladder(None)}
        whole = _draw(evidence, alone, together, odds, None, n, rng)
        bank = _ensemble(families, u, [*whole.values()], np.ones(1))

    drawn = _draw(evidence, given, ladders, odds, bank, n, rng) if ladders else {}
    for name, ladder in ladders.items():
        laws, _ = drawn[name]
        for start in ladder.starts:  # a body is only a sample, so its level is in doubt
            rows = laws["tail_from"] == start
            laws["level"][rows] = rng.lognormal(0, ladder.error(start), rows.sum())
    for name in evidence.samples.keys() - ladders.keys():
        x = evidence.samples[name][:1]
        constant = u, 0, 0, 0, families.index(Constant), (0, np.log(x[0]), 0), 1
        drawn[name] = np.array([constant] * n, LAW), [Body(np.zeros(1), x)]
    banks = _ensemble(families, u, [drawn[name] for name in evidence.samples], evidence.rates)
    if evidence.level_errors:
        varied = np.isin([*evidence.samples], evidence.varied)
        banks.laws["level"] *= np.exp(evidence.level_errors(n, rng) * varied)
    return banks


def _ensemble(
    families: tuple[type[Family], ...], threshold: float, drawn: Sequence[Drawn], rates: Array
) -> Ensemble:
    laws, bodies = zip(*drawn, strict=True)
    no_stretches = [np.empty((len(x), 0, 3)) for x in laws]
    no_caps = np.full(len(rates), np.inf)
    return Ensemble(families, threshold, np.stack(laws, 1), no_stretches, bodies, no_caps, rates)


def _draw(
    evidence: Evidence,
    given: Assumptions,
    ladders: Mapping[str, Ladder],
    odds: Mapping[type[Family], float],
    bank: Ensemble | None,
    n: int,
    rng: np.random.Generator,
) -> dict[str, Drawn]:
    categories = []
    for ladder in ladders.values():
        grids, own = evidence.tails(ladder, odds, given)
        shared = shared_weights(ladder, bank) if bank else np.empty(0)
        categories.append(pooling.Choices(grids, own, shared))
    drawn = pooling.draw(categories, odds, given.prior, given.pooling, n, rng)
    return {
        name: _laws(ladders[name], category.grids, [*odds], bank, *picks)
        for name, category, picks in zip(ladders, categories, drawn, strict=True)
    }


def _laws(
    ladder: Ladder,
    grids: Sequence[Grid],
    families: list[type[Family]],
    bank: Ensemble | None,
    choices: Picks,
    points: Array,
) -> Drawn:
    """Spell out one category's choices."""
    laws = np.empty(len(choices), LAW)
    bodies = [ladder.body]
    for at in np.unique(choices):
        rows = np.flatnonzero(choices == at)
        if at < len(grids):
            family = grids[at].family
            kind = families.index(type(family))
            laws[rows] = family.u, 0, family.u, ladder.hazard(family.u), kind, 0, 1
            laws["point"][rows] = points[rows]
        elif bank:
            start = ladder.starts[at - len(grids)]
            laws[rows] = _above(bank[rows], start, ladder.hazard(start))
            laws["body"][rows] = len(bodies)
            bodies.append(ladder.body.continued(start, ladder.hazard(start), *bank.bodies[0]))
    return laws, bodies


def _above(bank: Ensemble, tail_from: float, hazard: float) -> NDArray[Any]:
    """The bank's laws, given that a loss is above a category's start, which has this hazard."""
    laws = bank.laws[:, 0].copy()
    laws["tail_from"] = tail_from
    laws["start"] = start = np.maximum(laws["start"], tail_from)
    ends = np.column_stack([laws["tail_from"], start])
    at_tail, at_start = bank.hazards(ends[:, None])[:, 0].T
    laws["hazard"] = hazard + at_start - at_tail
    median = np.exp(bank.log_quantiles(at_start[:, None, None] + LN2)).ravel()
    laws["point"][:, 1] = np.log(np.maximum(median - start, 1e-12 * median))
    return laws

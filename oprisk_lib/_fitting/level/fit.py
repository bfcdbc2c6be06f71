"""What moved the sizes of a bank's losses, and the amounts as they would be today.

A level multiplies a loss's excess over the threshold, so no amount is ever moved below it; the
matching change in the number of losses is the frequency's. Nor is any moved past a limit at which
the amounts are cut.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import Swing, lasting
from ..record import HEAP, Ignored
from ..series import Z95, Periods
from .changes import Change, find_changes
from .scores import Scores
from .swings import Group, Swings, find_swings

FEWEST_TO_RESTART = 50  # losses since a step, for the earlier ones to be left out
UNLIKE = 0.01  # the p-value at which the losses on the two sides of a step differ in law
CLEAR = 0.9  # the probability at which a change is kept out of correlations
# A higher level also lifts more losses over a threshold. Up to as much again as the excesses move
# is put down to that; any more would show as clustering.
WITH_COUNTS = 2


class Movement:
    """The movement of the events' sizes above the threshold ``u``.

    Attributes:
        names: The categories, in order.
        changes: The drifts and steps that are shown, whether capital follows them or not.
    """

    def __init__(
        self, events: pd.DataFrame, u: float, periods: Periods, rate_level: str, ignored: Ignored
    ) -> None:
        self.events, self.u, self.periods = events, u, periods
        self.rate_level, self.ignored = rate_level, ignored
        self._scores = Scores(events, u, periods)
        self.names = [*self._scores.rows]
        self.changes = find_changes(self._scores) if self._scores.heard else []
        self._offsets = self._sum(self.changes)

    def _sum(self, changes: Iterable[Change]) -> Array:
        return sum((x.offsets for x in changes), np.zeros(len(self.events)))

    @property
    def scores(self) -> Array:
        """Each event's score, or NaN, with only the changes taken out that no swing could be.

        A swing that passed for a change would lose its largest part, and its correlation with it.
        """
        clear = self._sum(x for x in self.changes if x.probability > CLEAR)
        return self._scores.scored(self.names, clear)[0]

    def kind(self, change: Change) -> str:
        return "threshold change" if change.range == "number of small" else "size change"

    def is_heeded(self, change: Change) -> bool:
        return not self.ignored.covers(self.kind(change), change.names[0])

    def carries(self, change: Change) -> bool:
        """Whether capital follows today's level: after a rise, and after a fall if told to."""
        if change.range != "all" or self.rate_level == "average" or not self.is_heeded(change):
            return False
        return change.today > 0 or self.rate_level == "falling"

    @property
    def of_collection(self) -> list[Change]:
        """The changes that are in the number of small losses, and not in sizes."""
        return [x for x in self.changes if x.range == "number of small" and self.is_heeded(x)]

    @cached_property
    def restart(self) -> Change | None:
        """A step of the whole bank, if the losses before it are of another law than those since."""
        steps = [x for x in self.changes if x.kind == "step" and x.names == self._scores.heard]
        if not steps or not self.carries(step := steps[0]):
            return None
        dates, categories = self.events["date"], self.events["category"]
        logs = pd.Series(self._scores.logs - step.offsets).where(self._scores.among(step.names))
        logs = (logs - logs.groupby(categories).transform("median")).dropna()
        since = dates[logs.index] >= step.date
        if since.sum() < FEWEST_TO_RESTART:
            return None
        if dates.groupby(categories).max().min() < step.date:
            return None  # a category would be lost
        from scipy.stats import ks_2samp

        test = ks_2samp(logs[since], logs[~since], method="asymp")
        return step if test.pvalue < UNLIKE else None

    @cached_property
    def found(self) -> list[Group]:
        """Every group, whether or not its large losses bear its swing out."""
        return find_swings(self._scores, self._offsets) if self._scores.heard else []

    @cached_property
    def groups(self) -> list[Group]:
        """Those whose swing, shown or only possible, is not ignored."""
        borne = (x for x in self.found if x.range == "all")
        return [x for x in borne if not self.ignored.covers(x.kind, x.names[0])]

    def swing_of(self, group: Group) -> Swing:
        v, tau = group.level.swing
        sd = float(np.sqrt(np.expm1(v * self.reach(group.names) ** 2)))
        return Swing(sd, tau, tuple(group.names))

    @cached_property
    def modelled(self) -> Group | None:
        """A model has one swing, so it takes the one that moves the most money."""
        shown = [x for x in self.found if x.shown and x.range == "all"]
        chosen = max(shown, key=lambda x: self.weight(self.swing_of(x)), default=None)
        return chosen if chosen in self.groups else None

    def weight(self, swing: Swing) -> float:
        """The standard deviation that a swing gives a year's total, as a share of it."""
        money = sum(x for name, x in self._scores.money.items() if swing.moves(name))
        return money * swing.sd * float(np.sqrt(lasting(1, swing.tau)))

    def swing_in(self, name: str) -> Swing | None:
        """The swing that is shown in a category, for a model of that category alone."""
        for group in self.groups:
            if group.shown and name in group.names:
                return self.swing_of(group).among([name])
        return None

    @cached_property
    def amounts(self) -> Array:
        """Each event's amount at the level that capital uses, with the model's swing taken out."""
        factors = np.exp(-self._sum(filter(self.carries, self.changes)))
        if group := self.modelled:
            inside = self._scores.among(group.names)
            level = np.exp(group.level.smoothed())[self._scores.at[inside]]
            factors[inside] *= level.mean() / level
        amounts = self.events["amount"].to_numpy()
        moved = amounts + np.maximum(amounts - self.u, 0) * (factors - 1)
        return np.where(amounts < self._limits, np.minimum(moved, self._limits), amounts)

    @cached_property
    def _limits(self) -> Array:
        """By event: its category's largest amount if a heap of losses sits on it, and else inf."""
        amounts, limits = self.events["amount"].to_numpy(), np.full(len(self.events), np.inf)
        for rows in self._scores.rows.values():
            if np.sum(amounts[rows] == amounts[rows].max()) >= np.clip(len(rows), 2, HEAP):
                limits[rows] = amounts[rows].max()
        return limits

    def reach(self, names: Iterable[str]) -> float:
        """How far the total of some categories follows the level, which moves only excesses."""
        inside, amounts = self._scores.among(names), self.events["amount"].to_numpy()
        free = amounts[inside & (amounts < self._limits)]
        excess = np.maximum(free - self.u, 0).sum()
        return float(min(WITH_COUNTS * excess, free.sum()) / amounts[inside].sum())

    @cached_property
    def _members(self) -> Array:
        members = [np.isin(self.names, x.names) for x in self.groups]
        return np.reshape(members, (-1, len(self.names))).astype(float)

    def errors(self, n: int, rng: np.random.Generator) -> Array:
        """Draw each category's true mean log level beside the record's, which had few spells."""
        errors = [x.level.draw(n, rng)[2] for x in self.groups]
        return np.reshape(errors, (-1, n)).T @ self._members

    def swings(self, n: int, rng: np.random.Generator) -> Swings:
        """Draw the swings, whether shown or not."""
        variances, taus = np.empty((2, n, len(self.groups)))
        for at, group in enumerate(self.groups):
            v, taus[:, at], _ = group.level.draw(n, rng)
            variances[:, at] = np.expm1(v * self.reach(group.names) ** 2)
        return Swings(variances, taus, self._members)

    def draw(self, rng: np.random.Generator) -> Swing | None:
        """Of one draw's swings, the one that moves the most money."""
        (variances,), (taus,), _ = self.swings(1, rng)
        names = (tuple(x.names) for x in self.groups)
        return max(map(Swing, np.sqrt(variances), taus, names), key=self.weight, default=None)

    @property
    def money(self) -> Array:
        """Each category's share of the total amount."""
        return np.array([*self._scores.money.values()])

    def by_year(self) -> pd.DataFrame:
        """Each year's level beside the mean: ``observed`` with 95% ends, and as ``fitted``."""
        y, w = self._scores.scored(self.names, self._offsets)
        parts = {"w": w, "observed": w * (y + self._offsets), "fitted": w * self._offsets}
        years = self.events["date"].dt.year.rename("year")
        sums = pd.DataFrame(parts)[w > 0].groupby(years).sum()
        centre = sums["fitted"].sum() / max(w.sum(), 1e-300)
        table = sums[["observed", "fitted"]].div(sums["w"], axis=0) - centre
        margin = Z95 / np.sqrt(sums["w"])
        table = table.assign(low=table["observed"] - margin, high=table["observed"] + margin)
        return np.exp(table).reset_index()

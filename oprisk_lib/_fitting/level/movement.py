"""What moved the sizes of a bank's losses, and the amounts as they would be today.

A level multiplies a loss's excess over the threshold, so no amount is ever moved below it; the
matching change in the number of losses is the frequency's. Nor is any moved past a limit at which
the amounts are cut.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..._base.finding import SERIOUS, SLIGHT, Finding
from ..._base.validate import Array
from ..record import HEAP, Policy, Record
from ..series import Z95
from .changes import Change, find_changes
from .scores import Scores

CLEAR = 0.9  # the probability at which a change is kept out of correlations
# A higher level also lifts more losses over a threshold. Up to as much again as the excesses move
# is put down to that; any more would show as clustering.
WITH_COUNTS = 2


class Movement:
    """The drifts and steps that are shown, whether capital follows them or not.

    Attributes:
        offsets: Each event's log level under them, beside today's.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self.scores = Scores(record)
        self.changes = find_changes(self.scores) if self.scores.informative else []
        self.offsets = self._sum(self.changes)

        self._amounts = record.events["amount"].to_numpy()
        self._excess = np.maximum(self._amounts - record.floors.max(), 0)
        self._limits = np.full(len(self._amounts), np.inf)
        for rows in self.scores.rows.values():
            largest = self._amounts[rows].max()
            if np.sum(self._amounts[rows] == largest) >= np.clip(len(rows), 2, HEAP):
                self._limits[rows] = largest

    def _sum(self, changes: Iterable[Change]) -> Array:
        return sum((x.offsets for x in changes), np.zeros(len(self.record.events)))

    @property
    def residuals(self) -> Array:
        """Each event's score, or NaN, with only the changes taken out that no swing could be.

        A swing that passed for a change would lose its largest part, and its correlation with it.
        """
        clear = self._sum(x for x in self.changes if x.probability > CLEAR)
        return self.scores.scored(self.scores.rows, clear)[0]

    def today(self, policy: Policy, swung: Array) -> Array:
        """Each amount at the level that capital uses, without what it was ``swung`` by."""
        followed = (x for x in self.changes if _choice(x, policy) == "followed")
        factors = np.exp(-self._sum(followed)) / swung
        moved = np.minimum(self._amounts + self._excess * (factors - 1), self._limits)
        return np.where(self._amounts < self._limits, moved, self._amounts)

    def elasticity(self, names: Iterable[str]) -> float:
        """How far the total of some categories follows the level, which moves only excesses."""
        inside = self.scores.among(names)
        free = inside & (self._amounts < self._limits)
        moving = min(WITH_COUNTS * self._excess[free].sum(), self._amounts[free].sum())
        return float(moving / self._amounts[inside].sum())

    def named(self, names: list[str]) -> list[str]:
        """The categories of a finding: none, if it holds for the whole bank."""
        return names if len(names) < len(self.scores.rows) else []

    def findings(self, policy: Policy) -> Iterator[Finding]:
        for x in self.changes:
            names = self.named(x.names)
            if x.range == "number of small":
                yield Finding("threshold change: scarce", SERIOUS, names)
                continue
            facts = {"size": math.exp(x.b), "date": x.date if x.kind == "step" else None}
            how = "jumped" if x.kind == "step" else "grown" if x.b > 0 else "shrunk"
            facts["change"] = Finding(f"size change: {how}", share=abs(math.expm1(x.b)), **facts)
            choice = _choice(x, policy)
            case = {"followed": x.kind, "asked": ""}.get(choice, choice)
            effect = SLIGHT if choice == "small" else min(abs(x.today), 1)
            yield Finding(f"size change: {case}", effect, names, level=math.exp(x.today), **facts)

    def by_year(self) -> pd.DataFrame:
        """Each year's level beside the mean: ``observed`` with 95% ends, and as ``fitted``."""
        y, w = self.scores.scored(self.scores.rows, self.offsets)
        parts = {"w": w, "observed": w * (y + self.offsets), "fitted": w * self.offsets}
        years = self.scores.dates.dt.year.rename("year")
        sums = pd.DataFrame(parts)[w > 0].groupby(years).sum()
        centre = sums["fitted"].sum() / max(w.sum(), 1e-300)
        table = sums[["observed", "fitted"]].div(sums["w"], axis=0) - centre
        margin = Z95 / np.sqrt(sums["w"])
        table = table.assign(low=table["observed"] - margin, high=table["observed"] + margin)
        return np.exp(table).reset_index()


def _choice(change: Change, policy: Policy) -> str:
    """What ``Policy.level`` chooses, or "small" if the large losses do not show the change."""
    if change.range != "all":
        return "small"
    return policy.level("size change", change.names[0], risen=change.today > 0)

"""What moved the sizes of a bank's losses, and the amounts as they would be today.

A change is sought in the whole bank, and then in each category that may depart from it. What the
changes leave is tested for a swing. A level multiplies a loss's excess over the threshold, so no
amount is ever moved below it; the matching change in the number of losses is the frequency's. Nor
is any moved past a limit at which the amounts are cut.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import Swing, lasting
from ..adjustments import Ignored
from ..periods import MONTHS, Mask, Periods
from ..sampling import Z95, Picks
from ..severity import HEAP
from .level import Bins, Level, sharing

FEWEST = 10  # losses, for a category to have a say, and on either side of a step
FEWEST_TO_RESTART = 50  # losses since a step, for the earlier ones to be left out
MOST_BINS = 64  # the cost grows with their cube
YEAR = 0.99  # lies between a step and each end, leap days aside
# Residual scores are clipped at these quantiles, so that neither trifles nor one giant set the
# level. Only the losses in between then follow it, which the scores are scaled up for.
CLIP = (0.25, 0.975)
PASSES = 5  # of clipping and fitting; each leaves under 0.4 of the last one's error
SETTLED = 0.02  # a pass that moves no log size by this much is the last
CAUTION = 3  # for each category searched, so that together they err less often than the bank
CLEAR = 0.9  # the probability at which a change is kept out of correlations
SURE = 0.95  # the probability at which a swing is shown
# A higher level also lifts more losses over a threshold. Up to as much again as the excesses move
# is put down to that; any more would show as clustering.
WITH_COUNTS = 2
UNLIKE = 0.01  # the p-value at which the losses on the two sides of a step differ in law


@dataclass(frozen=True, eq=False)
class Change:
    """What happened to the sizes of some categories."""

    names: list[str]
    kind: str  # "steady", "drift" or "step"
    b: float  # the logarithm of a year's growth, or of the jump
    date: pd.Timestamp  # of the best step
    offsets: Array  # b x for each event: its level beside today's; 0 in other categories
    level: Level

    @property
    def today(self) -> float:
        """Today's log level beside the record's mean."""
        return -self.b * self.level.centres[self.level.kinds.index(self.kind)]


class Swings(NamedTuple):
    """Draws of a swing. A variance of 0 is none."""

    variances: Array
    taus: Array

    def over(self, window: float) -> Array:
        """The variance of the level's mean over a window."""
        return self.variances * lasting(window, self.taus)


class Movement:
    """The movement of the events' sizes above the threshold ``u``.

    Attributes:
        changes: The bank's, and those of any categories that depart from it.
        heard: The categories with enough different amounts to have a say.
    """

    def __init__(
        self, events: pd.DataFrame, u: float, periods: Periods, rate_level: str, ignored: Ignored
    ) -> None:
        self.ignored = ignored
        self.events, self.u, self.periods, self.rate_level = events, u, periods, rate_level
        self._rows = events.groupby("category").indices
        self._bins, self._at, self._age = _times(events["date"], periods)
        excess = events["amount"].to_numpy() - u
        self._logs = np.log(np.where(excess > 0, excess, np.nan))
        self.heard = [name for name, rows in self._rows.items() if _has_a_say(self._logs[rows])]
        self.changes = self._find_changes() if self.heard else []
        self._offsets = sum((x.offsets for x in self.changes), np.zeros(len(events)))
        self._y, self._w = self._scored(self.heard, self._offsets)

    @property
    def scores(self) -> Array:
        """Each event's score, or NaN, with only the changes taken out that no swing could be.

        A swing that passed for a change would lose its largest part, and its correlation with it.
        """
        clear = (x.offsets for x in self.changes if x.level.changing > CLEAR)
        return self._scored(self.heard, sum(clear, 0 * self._age))[0]

    def _find_changes(self) -> list[Change]:
        names = list(self._rows)
        bank = self._explain(names)
        if len(self.heard) == 1:
            return [bank]
        caution = CAUTION * len(self.heard)
        apart = [
            x for x in self.heard if self._explain([x], caution, bank.offsets).kind != "steady"
        ]
        changes = [self._explain([x], caution) for x in apart]
        if {*self.heard} - {*apart}:
            changes.append(self._explain([x for x in names if x not in apart]) if apart else bank)
        return changes

    def _explain(self, names: list[str], caution: float = 1, known: Array | float = 0) -> Change:
        """The likeliest change in some categories, beyond the offsets that are ``known``."""
        offsets, inside = np.zeros(len(self.events)), self._among(names)
        for _ in range(PASSES):
            y, w = self._scored(names, known + offsets)
            y, heard = y + offsets, w > 0
            date, before = self._best_step(y, w)
            # Today is the middle of the last year.
            shapes = {"steady": 0 * self._age, "drift": 0.5 - self._age, "step": -1.0 * before}
            shown = {kind: x[heard] for kind, x in shapes.items()}
            level = Level(self._bins, self._at[heard], y[heard], w[heard], shown, caution)
            kind, b = level.change()
            last, offsets = offsets, b * shapes[kind] * inside
            if kind == "steady" or abs(offsets - last).max() < SETTLED:
                break
        return Change(names, kind, b, date, offsets, level)

    def _among(self, names: Iterable[str]) -> Mask:
        inside = np.zeros(len(self.events), bool)
        for name in names:
            inside[self._rows[name]] = True
        return inside

    def _scored(self, names: list[str], offsets: Array) -> tuple[Array, Array]:
        """The events' clipped and centred scores, and weights that are 0 where they have no say."""
        y, w, logs = np.full(len(offsets), np.nan), np.zeros(len(offsets)), self._logs - offsets
        for rows in (self._rows[name] for name in names if name in self.heard):
            rows = rows[np.isfinite(logs[rows])]
            clipped = np.clip(logs[rows], *np.quantile(logs[rows], CLIP)) / (CLIP[1] - CLIP[0])
            y[rows], w[rows] = clipped - clipped.mean(), 1 / (clipped.var() + 1e-6)
        return y, w

    def _best_step(self, y: Array, w: Array) -> tuple[pd.Timestamp, Mask]:
        """The least-squares date of a step, a year or more from each end, and the events before."""
        heard = np.flatnonzero(w)
        age, y, w = self._age[heard], y[heard], w[heard]
        share, excess = np.cumsum(w)[:-1] / w.sum(), np.cumsum(w * (y - y @ w / w.sum()))[:-1]
        count = np.arange(1, len(heard))
        allowed = (age[1:] < age[:-1]) & (age[1:] > YEAR) & (age[1:] < age[0] - YEAR)
        allowed &= np.minimum(count, len(heard) - count) >= FEWEST
        gain = excess**2 / (share * (1 - share)) * allowed
        first = heard[gain.argmax() + 1 if allowed.any() else 0]
        return self.events["date"].iloc[first], self._age > self._age[first]

    def carries(self, change: Change) -> bool:
        """Whether capital follows today's level: after a rise, and after a fall if told to."""
        if change.kind == "steady" or self.rate_level == "average":
            return False
        if self.ignored.covers("size change", change.names[0]):
            return False
        return change.today > 0 or self.rate_level == "falling"

    @cached_property
    def restart(self) -> Change | None:
        """A step of the whole bank, if the losses before it are of another law than those since."""
        if len(self.changes) != 1 or (step := self.changes[0]).kind != "step":
            return None
        logs = pd.Series(self._logs - step.offsets).where(self._w > 0)
        logs = (logs - logs.groupby(self.events["category"]).transform("median")).dropna()
        since = self.events["date"][logs.index] >= step.date
        if not self.carries(step) or since.sum() < FEWEST_TO_RESTART:
            return None
        if self.events["date"].groupby(self.events["category"]).max().min() < step.date:
            return None  # a category would be lost
        from scipy.stats import ks_2samp

        test = ks_2samp(logs[since], logs[~since], method="asymp")
        return step if test.pvalue < UNLIKE else None

    def _level(self, names: list[str], caution: float = 1) -> Level:
        heard = (self._w > 0) & self._among(names)
        at, y, w = self._at[heard], self._y[heard], self._w[heard]
        return Level(self._bins, at, y, w, {"steady": 0 * y}, caution)

    @cached_property
    def _bank(self) -> Level:
        return self._level(self.heard)

    @cached_property
    def _alone(self) -> dict[str, Level]:
        return {name: self._level([name], CAUTION * len(self.heard)) for name in self.heard}

    @cached_property
    def swing(self) -> Swing | None:
        """The bank's swing, if one is shown and its categories are shown to share it."""
        if not self.heard or self._bank.swinging < SURE or self.ignored.covers("swing"):
            return None
        v, tau = self._bank.swing
        if len(self.heard) > 1 and sharing([*self._alone.values()], tau) < Z95:
            return None
        return as_swing(v * self.reach(self._rows) ** 2, tau)

    @cached_property
    def own_swings(self) -> dict[tuple[str, ...], Swing]:
        """Swings that are shown but not shared: by category, or else of no category by name."""
        if self.swing or not self.heard:
            return {}
        levels = {(name,): level for name, level in self._alone.items() if level.swinging > SURE}
        if not levels and self._bank.swinging > SURE:
            return {(): as_swing(*self._bank.swing)}
        return {names: as_swing(*level.swing) for names, level in levels.items()}

    @cached_property
    def amounts(self) -> Array:
        """Each event's amount at the level that capital uses, with the model's swing taken out."""
        factors = np.exp(-sum((x.offsets for x in self.changes if self.carries(x)), 0 * self._age))
        if self.swing:
            level = np.exp(self._bank.smoothed())[self._at]
            factors *= level.mean() / level
        amounts = self.events["amount"].to_numpy()
        moved = amounts + np.maximum(amounts - self.u, 0) * (factors - 1)
        return np.where(amounts < self._limits, np.minimum(moved, self._limits), amounts)

    @cached_property
    def _limits(self) -> Array:
        """By event: its category's largest amount if a heap of losses sits on it, and else inf."""
        amounts, limits = self.events["amount"].to_numpy(), np.full(len(self.events), np.inf)
        for rows in self._rows.values():
            if np.sum(amounts[rows] == amounts[rows].max()) >= np.clip(len(rows), 2, HEAP):
                limits[rows] = amounts[rows].max()
        return limits

    def reach(self, names: Iterable[str]) -> float:
        """How far the total of some categories follows the level, which moves only excesses."""
        inside, amounts = self._among(names), self.events["amount"].to_numpy()
        free = amounts[inside & (amounts < self._limits)]
        excess = np.maximum(free - self.u, 0).sum()
        return float(min(WITH_COUNTS * excess, free.sum()) / amounts[inside].sum())

    def errors(self, n: int, rng: np.random.Generator) -> Array:
        """Draw the true mean log level beside the record's, which held only so many spells."""
        return self._bank.draw(n, rng)[2] if self.heard else np.zeros(n)

    def swings(self, n: int, rng: np.random.Generator) -> Swings:
        """Draw the swing of the bank's mean level, whether shown or not, and shared or not."""
        if not self.heard:
            return Swings(np.zeros(n), np.ones(n))
        v, tau, _ = self._bank.draw(n, rng)
        return Swings(np.expm1(v * self.reach(self._rows) ** 2), tau)

    def by_year(self) -> pd.DataFrame:
        """Each year's level beside the mean: ``observed`` with 95% ends, and as ``fitted``."""
        w, heard = self._w, self._w > 0
        parts = {"w": w, "observed": w * (self._y + self._offsets), "fitted": w * self._offsets}
        sums = pd.DataFrame(parts)[heard].groupby(self.events["date"].dt.year.rename("year")).sum()
        centre, margin = sums["fitted"].sum() / max(w.sum(), 1e-300), Z95 / np.sqrt(sums["w"])
        table = sums[["observed", "fitted"]].div(sums["w"], axis=0) - centre
        table = table.assign(low=table["observed"] - margin, high=table["observed"] + margin)
        return np.exp(table).reset_index()


def as_swing(v: float, tau: float) -> Swing:
    """From the variance of the level's logarithm."""
    return Swing(float(np.sqrt(np.expm1(v))), float(tau))


def _has_a_say(logs: Array) -> bool:
    """Whether there are enough scores, and clipping leaves them some spread."""
    logs = logs[np.isfinite(logs)]
    return len(logs) >= FEWEST and bool(np.ptp(np.quantile(logs, CLIP)) > 1e-6)


def _times(dates: pd.Series, periods: Periods) -> tuple[Bins, Picks, Array]:
    """The bins, and each event's bin and age in years. A coarse date stands for its middle."""
    first, finest = periods.starts[0], MONTHS.get(periods.resolution, 1)
    months = 12 * (dates.dt.year - first.year) + dates.dt.month - 1
    widths = (x for x in (1, 3, 6, *range(12, 1200, 12)) if x >= finest)
    width = next(x for x in widths if np.ptp(months) < x * MOST_BINS)
    at = (months // width - months.min() // width).to_numpy()
    ages = np.cumsum(periods.lengths[::-1])[::-1] - periods.lengths / 2
    return Bins(at.max() + 1, width / 12), at, ages[periods.place(dates)]

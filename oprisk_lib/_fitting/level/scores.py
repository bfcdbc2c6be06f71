"""Scores of size, and the one rule on which losses a level may move.

A level is read from typical losses, most of which are small, and capital comes from large ones. So
it moves a loss only on the evidence of losses like it. Each category, and the largest losses, must
show over half of the movement that the level claims for them. And a level ends with its losses.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from ..._base.validate import Array
from ..record import Record
from ..series import MONTHS, Mask, Periods, Picks
from .posterior import Bins, Level

FEWEST = 10  # losses, for a category to show a level, and on either side of a step
MOST_BINS = 64  # the cost grows with their cube
# Residual scores are clipped at these quantiles, so that neither trifles nor one giant set the
# level. Only the losses in between then follow it, which the scores are scaled up for.
CLIP = (0.25, 0.975)
CAUTION = 3  # odds against a category's own movement, for each time its money that the others hold
HALF = 0.5  # of a movement
SHARP = 0.25  # the standard error of a category's part in a movement, at which it speaks for itself
LARGE = 0.1  # the large losses are this share of the number
MONEY = 0.75  # or hold this share of the money
FEWEST_LARGE = 20
CLEARLY = 2.5  # standard errors
STRAYS = 0.01  # the share of the last losses that may be misdated
FEWEST_STRAYS = 2  # and their least number
WAITS = 3  # a record has ended if its last losses took this many times as long as usual

# What the large losses say of a level: that they follow it, or that only the small ones changed,
# in their number or in their size.
Range = Literal["all", "number of small", "size of small"]


class Scores:
    """The logarithms of the events' excesses over the threshold.

    Attributes:
        informative: The categories with enough different amounts to show a level.
        money: Each category's share of the total amount.
        at: Each event's bin.
        ends: For each event, the years since its category's record ended; 0 if it goes on.
        ages: Each event's age in years, and at least that.
    """

    def __init__(self, record: Record) -> None:
        periods = record.periods
        self.dates = record.events["date"]
        self.rows = record.events.groupby("category").indices
        amounts = record.events["amount"].to_numpy()
        u = record.floors.max()
        self.logs = np.log(np.where(amounts > u, amounts - u, np.nan))
        self.informative = [name for name, rows in self.rows.items() if _varies(self.logs[rows])]
        self.money = {name: amounts[rows].sum() / amounts.sum() for name, rows in self.rows.items()}

        places = record.events["period"].to_numpy()
        self.bins, bin_of_period = _bins(periods)
        self.at = bin_of_period[places]
        self._observed = {
            name: np.bincount(bin_of_period, x.periods.observed) for name, x in record.kept.items()
        }

        ages = (np.cumsum(periods.lengths[::-1])[::-1] - periods.lengths / 2)[places]
        self.ends = np.zeros(len(ages))
        for rows in self.rows.values():
            self.ends[rows] = _end(ages[rows] - periods.step / 2)
        self.ages = np.maximum(ages, self.ends)

    def among(self, names: Iterable[str]) -> Mask:
        inside = np.zeros(len(self.logs), bool)
        for name in names:
            inside[self.rows[name]] = True
        return inside

    def _with_scores(self, names: Iterable[str]) -> dict[str, Picks]:
        """The rows that have a score, by category."""
        rows = {name: self.rows[name] for name in names if name in self.informative}
        return {name: x[np.isfinite(self.logs[x])] for name, x in rows.items()}

    def scored(self, names: Iterable[str], offsets: Array) -> tuple[Array, Array]:
        """The events' clipped and centred scores, and weights that are 0 where they have none."""
        y = np.full(len(offsets), np.nan)
        w = np.zeros(len(offsets))
        for rows in self._with_scores(names).values():
            logs = self.logs[rows] - offsets[rows]
            clipped = np.clip(logs, *np.quantile(logs, CLIP)) / (CLIP[1] - CLIP[0])
            y[rows] = clipped - clipped.mean()
            w[rows] = 1 / (clipped.var() + 1e-6)
        return y, w

    def level(self, y: Array, w: Array, shapes: Mapping[str, Array], caution: float = 1) -> Level:
        used = w > 0
        shown = {kind: x[used] for kind, x in shapes.items()}
        return Level(self.bins, self.at[used], y[used], w[used], shown, caution)

    def caution(self, name: str) -> float:
        """How much less likely a movement of one category's own is taken to be than the bank's."""
        others = min(1 / self.money[name], len(self.informative)) - 1
        return 1 + CAUTION * others

    def followers(self, names: list[str], y: Array, w: Array, x: Array) -> list[str]:
        """The categories whose scores ``y`` show over half of the log level ``x``.

        Those that are too thin to say so alone are asked together, with votes by their money.
        """
        follows = {}
        thin = []
        votes = 0.0
        for name, rows in self._with_scores(names).items():
            claimed = x[rows] - x[rows].mean()
            information = w[rows] @ claimed**2 + 1e-300
            part = (w[rows] * claimed) @ y[rows] / information
            follows[name] = part > HALF
            if information < SHARP**-2:
                thin.append(name)
                votes += self.money[name] * min(information, 1) * (part - HALF)
        follows |= dict.fromkeys(thin, votes > 0)
        return [name for name, answer in follows.items() if answer]

    def range_of(self, names: list[str], x: Array, known: Array | float = 0) -> Range:
        """Whether the large losses bear out the log level ``x``, beyond what is ``known``.

        Time is parted into that of a high level and that of a low one. The level says how much more
        common large losses are in the first. If they are clearly not half so much more common, per
        year or per loss, then it is the small losses that changed.
        """
        losses, years = np.zeros((2, 2))  # these and the next have an axis for the two times
        seen, claimed = np.zeros((2, 2, 2))  # and a row for each meaning of large
        for name, rows in self._with_scores(names).items():
            high, time = _sides(self.at[rows], x[rows], self._observed[name])
            losses += np.bincount(high, minlength=2)
            years += len(rows) * time / (time.sum() + 1e-300)
            logs = (self.logs - known)[rows]
            steady = np.sort(logs - x[rows])
            for at, cut in enumerate(_cuts(logs, FEWEST_LARGE / len(names))):
                chances = 1 - steady.searchsorted(cut - x[rows], side="right") / len(rows)
                seen[at] += np.bincount(high, logs > cut, 2)
                claimed[at] += np.bincount(high, chances, 2)

        wanted = _rise(claimed, losses)

        def lacks(found: Array) -> bool:
            short = wanted - found > CLEARLY * _error(seen)
            return bool(np.any(short & (abs(found) < HALF * wanted)))

        if lacks(_rise(seen, years)) and -_rise(losses, years) > CLEARLY * _error(losses):
            return "number of small"
        return "size of small" if lacks(_rise(seen, losses)) else "all"


def _sides(at: Picks, x: Array, observed: Any) -> tuple[Mask, Array]:
    """Whether each of a category's losses came at a high level, and the time at each level."""
    filled = np.unique(at)
    span = np.arange(at.min(), at.max() + 1)
    by_bin = np.bincount(at, x)[filled] / np.bincount(at)[filled]
    high = np.interp(span, filled, by_bin) > x.mean()
    return high[at - span[0]], np.bincount(high, observed[span], 2).astype(float)


def _cuts(logs: Array, fewest: float) -> Array:
    """The scores above which losses are large: by their number, and by their money."""
    amounts = np.exp(np.sort(logs)[::-1])
    with_money = amounts.cumsum().searchsorted(MONEY * amounts.sum())
    numbers = np.clip([LARGE * len(logs), with_money], fewest, len(logs) / 2)
    return np.quantile(logs, 1 - numbers / len(logs))


def _rise(counts: Array, base: Array) -> Array:
    """The logarithm of a ratio at the high level, less that at the low one."""
    return np.diff(np.log((counts + 0.5) / (base + 0.5)))[..., 0]


def _error(counts: Array) -> Array:
    return np.sqrt(np.sum(1 / (counts + 0.5), axis=-1))


def _varies(logs: Array) -> bool:
    """Whether there are enough scores, and clipping leaves them some spread."""
    logs = logs[np.isfinite(logs)]
    return len(logs) >= FEWEST and bool(np.ptp(np.quantile(logs, CLIP)) > 1e-6)


def _end(ages: Array) -> float:
    """The age of a category's last losses, a few strays aside, beyond the wait that is usual."""
    last = min(max(int(STRAYS * len(ages)), FEWEST_STRAYS), len(ages) - 1)
    wait = 2 * np.ptp(np.quantile(ages, [0.25, 0.75])) / len(ages)
    return max(np.sort(ages)[last] - WAITS * (last + 1) * wait, 0)


def _bins(periods: Periods) -> tuple[Bins, Picks]:
    """Bins of whole months, and the bin of each period."""
    starts = periods.starts
    finest = MONTHS.get(periods.resolution, 1)
    months = (12 * (starts.year - starts.year[0]) + starts.month - 1).to_numpy()
    widths = (x for x in (1, 3, 6, *range(12, 1200, 12)) if x >= finest)
    width = next(x for x in widths if np.ptp(months) < x * MOST_BINS)
    at = months // width - months[0] // width
    return Bins(at[-1] + 1, width / 12), at

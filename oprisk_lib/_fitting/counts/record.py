"""Each category's record: when it was kept, how complete it is, and where its rate jumped.

A thin category can show none of these by itself. So it takes the bank's gaps, and the categories
that show no change of their own are searched together.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.text import listed
from ..._base.validate import Array
from ..record import Ignored
from ..series import FEWEST_FOR_CLUSTERING, Baseline, Periods, generous_baseline
from .changes import COMPLETE, Changes, find_changes
from .gaps import find_gaps, find_thin_start, rises_at

MOSTLY = 1 / 3  # of the losses must be in settled time, for the rest to be left out


@dataclass(frozen=True, eq=False)
class Record:
    periods: Periods  # with no exposure in the gaps
    counts: Array
    falling: bool  # the user says that a fall at the end is real
    name: str | None = None  # of the category; None for the bank
    gaps: tuple[slice, ...] = ()
    changes: Changes = Changes({})

    @cached_property
    def reported(self) -> Array:
        """The share of each period's losses that is in the record."""
        if self.changes.R is None or self.falling:
            return np.ones(len(self.counts))
        return self.periods.spread(self.changes.R)

    @cached_property
    def settled(self) -> int:
        """The number of periods before late reporting takes its toll."""
        return int(np.sum(self.reported >= COMPLETE))

    @cached_property
    def steps(self) -> Array:
        """What real changes multiply each bin's rate by."""
        steps = np.ones(self.periods.bins)
        if self.changes.R is not None and self.falling:
            steps *= self.changes.R
        for at, factor in self.changes.jumps.items():
            steps[at:] *= factor
        return steps

    @cached_property
    def baseline(self) -> Baseline:
        """The generous baseline. It leaves out unsettled periods, if the rest have enough."""
        periods, kept = self.periods.scaled(self.reported), self.counts[: self.settled].sum()
        if kept >= max(FEWEST_FOR_CLUSTERING, MOSTLY * self.counts.sum()):
            periods = periods.scaled(self.reported >= COMPLETE)
        return generous_baseline(periods, self.counts, self.steps)

    @property
    def silence(self) -> float:
        """The years of a gap at the very end."""
        ends = [gap for gap in self.gaps if gap.stop == len(self.counts)]
        return max((float(self.periods.lengths[gap].sum()) for gap in ends), default=0)

    def kind(self, gap: slice) -> str:
        if gap.stop == len(self.counts):
            return "silent end"
        if gap.start:
            return "gap"
        return "thin start" if self.counts[gap].any() else "late start"

    def with_gaps(self, ignored: Ignored, parts: Collection[Array] = ()) -> "Record":
        """Leave out the time that was not recorded. A thin start must be thin in all ``parts``."""

        def allowed(gap: slice) -> bool:
            during = self.periods.first_day(gap.start), self.periods.first_day(gap.stop)
            return not ignored.covers(self.kind(gap), self.name, during)

        gaps = [*filter(allowed, find_gaps(self.periods, self.counts))]
        start = find_thin_start(self._without(gaps).periods, self.counts)
        thin = start and all(rises_at(self.periods, x, start) for x in parts)
        if thin and not ignored.covers(self.kind(slice(0, start)), self.name):
            gaps = [slice(0, start), *(gap for gap in gaps if gap.start >= start)]
        return self._without(gaps)

    def with_changes(self, found: Changes, ignored: Ignored) -> "Record":
        jumps, R = {}, found.R
        for at, factor in found.jumps.items():
            day = self.periods.first_day(self.periods.edges[at])
            if not ignored.covers("rate jump", self.name, (day, day)):
                jumps[at] = factor
        if ignored.covers("late reporting", self.name) and not self.falling:
            R = None
        return replace(self, changes=Changes(jumps, R)) if jumps or R is not None else self

    def _without(self, gaps: list[slice]) -> "Record":
        recorded = np.ones(len(self.counts))
        for gap in gaps:
            recorded[gap] = 0
        return replace(self, periods=self.periods.scaled(recorded), gaps=(*self.gaps, *gaps))


class Records(NamedTuple):
    """The counts, and all that was found in them.

    ``recorded`` has, by category and period, the share of the losses that a higher threshold then
    let through.
    """

    observed: pd.DataFrame  # a row a period and a column a category
    periods: Periods  # as given, with no gap left out
    recorded: Mapping[str, Array]
    bank: Record
    categories: dict[str, Record]


def find_records(
    observed: pd.DataFrame,
    periods: Periods,
    falling: bool,
    recorded: Mapping[str, Array],
    ignored: Ignored,
) -> Records:
    counts = {str(k): x.to_numpy(float) * (periods.exposure > 0) for k, x in observed.items()}
    if names := [name for name, x in counts.items() if not x.any()]:
        raise ValueError(
            f"exposure must be above 0 for some loss of each category, got 0 for every loss "
            f"of {listed(names)}"
        )
    bank = Record(periods, np.sum([*counts.values()], axis=0), falling)
    bank = bank.with_gaps(ignored, counts.values())
    records = {}
    for name, x in counts.items():
        own = replace(bank, periods=bank.periods.scaled(recorded[name]), counts=x, name=name)
        records[name] = own.with_gaps(ignored)
    whole = find_changes(pooled(records.values()))
    found = dict.fromkeys(records, whole)
    if len(records) > 1:
        found = {
            name: find_changes(x.baseline, len(records), whole.R) for name, x in records.items()
        }
        if whole.jumps and (rest := [name for name in records if not found[name].jumps]):
            jumps = find_changes(pooled([records[name] for name in rest]), 1, whole.R).jumps
            found |= {name: replace(found[name], jumps=jumps) for name in rest}
    records = {name: x.with_changes(found[name], ignored) for name, x in records.items()}
    bank = bank.with_changes(Changes({}, whole.R), ignored)
    return Records(observed, periods, recorded, bank, records)


def pooled(records: Collection[Record]) -> Baseline:
    """The generous baseline of a sum of categories, which knows when each was recorded."""
    rates, counts = [], []
    for record in records:
        x, exposure = record.baseline, record.baseline.periods.exposure
        rates.append(exposure * x.periods.spread(record.steps) * x.n.sum() / x.e.sum())
        counts.append(record.counts * (exposure > 0))
    periods = replace(record.periods, exposure=np.sum(rates, axis=0))
    return generous_baseline(periods, np.sum(counts, axis=0))

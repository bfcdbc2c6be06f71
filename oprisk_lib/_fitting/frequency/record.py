"""Each category's record: when it was kept, how complete it is, and where its rate jumped.

A thin category can show none of these, so they are judged on the whole bank first.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._base.text import Note, by_category, figure, rounded
from ..._base.validate import Array
from .baseline import FEWEST_FOR_CLUSTERING, Baseline, fit_baseline, weekday_factors
from .changes import COMPLETE, LONGEST_DELAY, NONE, Changes, find_changes
from .gaps import find_gaps, find_thin_start, rises_at
from .periods import DAY, Periods

CEASED = 0.5  # years of silence at the end
POOLED = 100  # categories with fewer events may take the jump that they show together


@dataclass(frozen=True, eq=False)
class Record:
    window: Periods  # with no exposure in the gaps
    counts: Array
    falling: bool  # the user says that a fall at the end is real
    gaps: list[slice] = field(default_factory=list)
    changes: Changes = NONE

    @cached_property
    def reported(self) -> Array:
        """The share of each period's losses that is in the record."""
        if self.changes.reported is None:
            return np.ones(len(self.counts))
        return np.repeat(self.changes.reported, np.diff(self.window.edges))

    @cached_property
    def periods(self) -> Periods:
        return self.window if self.falling else self.window.scaled(self.reported)

    @cached_property
    def settled(self) -> int:
        """The number of periods before late reporting takes its toll."""
        return len(self.counts) if self.falling else int(np.sum(self.reported >= COMPLETE))

    @cached_property
    def steps(self) -> Array:
        """What real changes multiply each period's rate by."""
        steps = self.reported.copy() if self.falling else np.ones(len(self.counts))
        for at, factor in self.changes.jumps.items():
            steps[self.window.edges[at] :] *= factor
        return steps

    @cached_property
    def weekdays(self) -> Array:
        return weekday_factors(self.window, self.counts)

    @cached_property
    def baseline(self) -> Baseline:
        """The generous baseline. It leaves out unsettled periods, if the rest have enough."""
        periods, kept = self.periods, self.counts[: self.settled].sum()
        if kept >= max(FEWEST_FOR_CLUSTERING, self.counts.sum() / 3):
            periods = periods.scaled(np.arange(len(self.counts)) < self.settled)
        return fit_baseline(periods, self.counts, self.weekdays * self.steps)

    @property
    def silence(self) -> float:
        """The years of a gap at the very end."""
        ends = [gap for gap in self.gaps if gap.stop == len(self.counts)]
        return max((float(self.window.lengths[gap].sum()) for gap in ends), default=0)

    @property
    def dilution(self) -> float:
        """The factor on the rate for a final silence that late reporting cannot excuse."""
        years = self.window.years
        excused = 0 if self.falling else min(LONGEST_DELAY, years)
        return years / (years + max(self.silence - excused, 0))

    def with_gaps(self, parts: Collection[Array] = ()) -> "Record":
        """Leave out the time that was not recorded. A thin start must be thin in all ``parts``."""
        gaps = find_gaps(self.window, self.counts)
        start = find_thin_start(_without(self.window, gaps), self.counts)
        if start and all(rises_at(self.window, x, start) for x in parts):
            gaps = [slice(0, start), *(gap for gap in gaps if gap.start >= start)]
        return replace(self, window=_without(self.window, gaps), gaps=[*self.gaps, *gaps])

    def with_changes(self, changes: Changes) -> "Record":
        changed = changes.jumps or changes.reported is not None
        return replace(self, changes=changes) if changed else self


def _without(periods: Periods, gaps: list[slice]) -> Periods:
    recorded = np.ones(len(periods.lengths))
    for gap in gaps:
        recorded[gap] = 0
    return periods.scaled(recorded)


def find_records(
    counts: Mapping[str, Array], periods: Periods, falling: bool, recorded: Mapping[str, Array]
) -> tuple[Record, dict[str, Record], list[Note]]:
    """The bank's record, each category's, and what the reader must know of them."""
    bank = Record(periods, np.sum([*counts.values()], axis=0), falling).with_gaps(counts.values())
    records = {
        name: replace(bank, window=bank.window.scaled(recorded.get(name, 1)), counts=x).with_gaps()
        for name, x in counts.items()
    }
    changes = find_changes(pooled(records.values()))
    bank = bank.with_changes(changes)
    if len(records) == 1:
        (name,) = records
        return bank, {name: records[name].with_changes(changes)}, [*_notes(bank)]

    caution = 2 * np.log(len(records))  # each category is another chance of a false find
    found = {name: find_changes(x.baseline, changes, caution) for name, x in records.items()}
    thin = [
        name for name, x in records.items() if x.counts.sum() < POOLED and not found[name].jumps
    ]
    if changes.jumps and thin:
        jumps = find_changes(pooled([records[name] for name in thin]), changes, np.inf).jumps
        found |= {name: replace(found[name], jumps=jumps) for name in thin}
    records = {name: x.with_changes(found[name]) for name, x in records.items()}

    notes = [*_notes(replace(bank, changes=replace(changes, jumps={})))]
    own = [(name, note) for name, x in records.items() for note in _notes(x) if note not in notes]
    own = [(name, Note(x[0].lower() + x[1:], x.subject, x.effect, kind=x.kind)) for name, x in own]
    return bank, records, notes + by_category(own)


def pooled(records: Collection[Record]) -> Baseline:
    """The baseline of a sum of categories, which knows when each of them was recorded."""
    parts = [record.baseline for record in records]
    level = np.sum([x.offset * x.counts.sum() / x.offset.sum() for x in parts], axis=0)
    periods = replace(parts[0].periods, exposure=level / parts[0].periods.lengths)
    return fit_baseline(periods, np.sum([x.counts for x in parts], axis=0), np.ones(len(level)))


def _notes(record: Record) -> Iterator[Note]:
    periods = record.window

    def first(period: int) -> str:
        return f"{periods.first_day(period):%Y-%m-%d}"

    def eve(period: int) -> str:
        return f"{periods.first_day(period) - DAY:%Y-%m-%d}"

    for gap in record.gaps:
        share = periods.lengths[gap].sum() / periods.lengths.sum()
        if gap.stop == len(record.counts):
            text = f"Nothing was recorded after {eve(gap.start)}. "
            text += (
                "Capital uses the average over that time too."
                if record.falling
                else "Late reporting may be the cause, so capital still counts such losses. If "
                "they have ceased or were recoded, remove them."
            )
            yield Note(text, "timing", 1 if record.silence >= CEASED else share)
        elif gap.start:
            yield Note(
                f"There is a gap from {first(gap.start)} to {eve(gap.stop)}: a silence too long "
                "for chance or clustering. That time is taken as not recorded, as an exposure of 0 "
                "would say. If there really were no losses, the rate is too high.",
                "timing",
                share,
            )
        elif record.counts[gap].any():
            yield Note(
                f"The record is thin before {first(gap.stop)}, as an extract of recent claims is. "
                "Those few losses inform the sizes but not the rate. To leave them out, start "
                f"later (--start {first(gap.stop)}).",
                "timing",
                share / 2,
                kind="thin start",
            )
        else:
            yield Note(
                f"Nothing was recorded before {first(gap.stop)}, so the record is taken to begin "
                "then.",
                "timing",
                share / 2,
            )
    for at, factor in sorted(record.changes.jumps.items()):
        yield Note(
            f"The rate jumps around {first(periods.edges[at])}, by a factor of "
            f"{figure(rounded(factor))}. One step explains the dates better than a trend or "
            "clustering does. Check whether the business or its reporting changed then.",
            "timing",
            min(abs(np.log(factor)) / 2, 1),
        )
    if record.settled < len(record.counts):
        missing, end = 1 - record.reported[-periods.in_a_year :].mean(), eve(record.settled)
        yield Note(
            f"Losses thin out after {end}, as late reporting makes them do: the last year seems "
            f"to lack {missing:.0%} of its own. Capital uses the rate before the fall. To avoid "
            f"that time, end earlier (--end {end}). If the fall is real, say so "
            "(--rate-level falling).",
            "timing",
            missing,
        )

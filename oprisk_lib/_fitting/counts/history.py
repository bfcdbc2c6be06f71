"""Each category's counts, with how complete they are and where their rate jumped.

Late reporting is sought in the whole bank. Jumps are sought in each category, and the categories
that show none of their own are searched together.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..record import COMPLETE, Policy, Record
from ..series import FEWEST_FOR_CLUSTERING, Baseline, Periods, generous_baseline
from .changes import find_changes

MOSTLY = 1 / 3  # of the losses must be in settled time, for the rest to be left out


@dataclass(frozen=True, eq=False)
class History:
    periods: Periods  # with no exposure in the gaps
    counts: Array
    silence: float  # the years of a gap at the very end
    reported: Array  # the share of each period's losses that is in the record
    jumps: dict[int, float] = field(default_factory=dict)
    fall: Array | float = 1  # by bin: what would be late reporting, if the user says it is real

    @cached_property
    def steps(self) -> Array:
        """What the real changes multiply each bin's rate by."""
        steps = np.ones(self.periods.bins) * self.fall
        for at, factor in self.jumps.items():
            steps[at:] *= factor
        return steps

    @cached_property
    def baseline(self) -> Baseline:
        """The generous baseline. It leaves out unsettled periods, if the rest have enough."""
        periods = self.periods.scaled(self.reported)
        settled = self.reported >= COMPLETE
        if self.counts[settled].sum() >= max(FEWEST_FOR_CLUSTERING, MOSTLY * self.counts.sum()):
            periods = periods.scaled(settled)
        return generous_baseline(periods, self.counts, self.steps)

    def date(self, at: int) -> pd.Timestamp:
        """The first day of a bin."""
        return self.periods.first_day(self.periods.edges[at])


def find_histories(record: Record, policy: Policy) -> dict[str, History]:
    histories = {}
    exposed = record.periods.lengths * (record.periods.exposure > 0)
    for name, (periods, _) in record.kept.items():
        last = np.flatnonzero(periods.exposure)[-1]
        silence = exposed[last + 1 :].sum()
        histories[name] = History(periods, record.observed[name], silence, np.ones(len(exposed)))

    real = policy.rate_level == "falling"
    late = real or not policy.refuses("late reporting")
    whole = find_changes(pooled(histories.values()), late=late)
    if whole.R is not None:
        change: Any = {"fall": whole.R} if real else {"reported": record.periods.spread(whole.R)}
        histories = {name: replace(x, **change) for name, x in histories.items()}

    jumps = dict.fromkeys(histories, whole.jumps)
    if len(histories) > 1:
        for name, history in histories.items():
            jumps[name] = find_changes(history.baseline, len(histories)).jumps
        rest = [name for name in histories if not jumps[name]]
        if whole.jumps and rest:
            together = pooled([histories[name] for name in rest])
            jumps |= dict.fromkeys(rest, find_changes(together).jumps)

    for name, history in histories.items():
        allowed = {
            at: factor
            for at, factor in sorted(jumps[name].items())
            if not policy.refuses("rate jump", name, during=[history.date(at)] * 2)
        }
        if allowed:
            histories[name] = replace(history, jumps=allowed)
    return histories


def pooled(histories: Collection[History]) -> Baseline:
    """The generous baseline of a sum of categories, which knows when each was recorded."""
    rates = []
    counts = []
    for history in histories:
        x = history.baseline
        exposure = x.periods.exposure
        rates.append(exposure * x.periods.spread(history.steps) * x.n.sum() / x.e.sum())
        counts.append(history.counts * (exposure > 0))
    periods = replace(history.periods, exposure=np.sum(rates, axis=0))
    return generous_baseline(periods, np.sum(counts, axis=0))

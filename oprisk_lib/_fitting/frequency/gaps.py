"""Time that was not recorded: silences too long for chance or clustering, and a thin start."""

import numpy as np

from ..._base.validate import Array
from .baseline import FEWEST_FOR_TREND
from .changes import COMPLETE
from .periods import Periods

MOST_GAPS = 5  # more silences of one length than this are a habit, such as a yearly closure
SHORTEST = 0.07  # years: a calendar month, or nearly
WINDOWS = 40  # into which the record is cut, to measure how much counts vary
SURPRISE = 7  # minus the log of the chance of so long a silence anywhere in the record
# A thin start ends where the rate rises tenfold, for good, with most of the losses still to come.
RISE, EARLY_SHARE = 10, 1 / 3
SHORTEST_REST, FEWEST_IN_REST = 0.25, 30  # years and losses after it


def find_thin_start(periods: Periods, counts: Array) -> int:
    """The first period after a stretch that holds next to nothing, or 0 if there is none.

    An extract of recent claims has one: of the losses that happened earlier, it holds only the few
    that were slow to be reported. The date is that of the likeliest step in a Poisson rate.
    """
    exposure = periods.lengths * periods.exposure
    events, clock = np.cumsum(counts * (exposure > 0)), np.cumsum(exposure)
    before, after = events[:-1], events[-1] - events[:-1]
    rest = np.cumsum(periods.lengths[::-1])[::-1][1:]
    allowed = (before <= EARLY_SHARE * events[-1]) & (before > 0) & (after >= FEWEST_IN_REST)
    if not (places := np.flatnonzero(allowed & (rest >= SHORTEST_REST))).size:
        return 0
    early, late = before[places] / clock[places], after[places] / (clock[-1] - clock[places])
    likelihood = before[places] * np.log(early) + after[places] * np.log(late)
    best = np.argmax(np.where(early < late, likelihood, -np.inf))
    # One burst would lift the mean of what follows, but not its median sixth.
    edges = np.linspace(clock[places[best]], clock[-1], 7)
    usual = np.median(np.diff(np.interp(edges, clock, events)) / np.diff(edges))
    if usual <= RISE * early[best]:
        return 0
    # The rise takes time. It ends where the counts stop falling short of nearly the usual rate.
    shortfall = (COMPLETE * usual * clock - events)[places[best:]]
    return int(places[best + shortfall.argmax()]) + 1


def rises_at(periods: Periods, counts: Array, start: int) -> bool:
    """Whether a category goes along with the bank's thin start: a third of the rise is enough."""
    early, late = (counts[x].sum() for x in (slice(start), slice(start, None)))
    before, after = (periods.lengths[x].sum() for x in (slice(start), slice(start, None)))
    return bool(late and late / after > RISE / 3 * (early - 1) / before)  # one stray is let off


def find_gaps(periods: Periods, counts: Array) -> list[slice]:
    """The runs of periods that hold a gap, in order. One may lie at either end."""
    exposure = periods.lengths * periods.exposure
    busy = np.flatnonzero(counts * exposure)
    starts, stops = np.r_[0, busy + 1], np.r_[busy, len(counts)]
    clock = np.r_[0, np.cumsum(periods.lengths * (exposure > 0))]
    lengths = clock[stops] - clock[starts]
    longest = np.argsort(-lengths, kind="stable")
    usual = lengths[longest[MOST_GAPS]] if len(longest) > MOST_GAPS else 0

    gaps = []
    for i in longest[:MOST_GAPS] if counts[busy].sum() >= FEWEST_FOR_TREND else ():
        gap = slice(int(starts[i]), int(stops[i]))
        inner = gap.start > 0 and gap.stop < len(counts)
        if lengths[i] < max(SHORTEST, 2 * usual) or (inner and lengths[i] > clock[-1] * 0.6):
            continue
        if _surprise(counts, exposure, gap) > SURPRISE:
            gaps.append(gap)
            exposure[gap] = 0
    return sorted(gaps, key=lambda gap: gap.start)


def _surprise(counts: Array, exposure: Array, gap: slice) -> float:
    """Count the clusters that the silence should have held, against the chances that it had.

    The rate is the lowest on either side, near or far, since a cluster fades and a gap does not.
    """
    length, rest = exposure[gap].sum(), exposure.copy()
    rest[gap] = 0
    at, kept = rest[: gap.start].sum(), rest > 0
    clock, events = (np.r_[0, np.cumsum(x[kept])] for x in (rest, counts))
    ends = np.clip(at + length * np.array([-1, -0.25, 0.25, 1]), 0, clock[-1])
    ends = ends[np.abs(ends - at) > 1e-9 * clock[-1]]
    rates = (np.interp(ends, clock, events) - np.interp(at, clock, events)) / (ends - at)

    windows = min(WINDOWS, int(kept.sum()))
    if windows < 3:
        return 0
    sums = np.diff(np.interp(np.linspace(0, clock[-1], windows + 1), clock, events))
    dispersion = max(np.mean(np.diff(sums) ** 2) / (2 * sums.mean()), 1)
    clusters = rates.min() * length / dispersion
    # The dispersion is an estimate, which gives the silence's law a heavier tail.
    return float(windows / 2 * np.log1p(2 * clusters / windows) - np.log(events[-1] / dispersion))

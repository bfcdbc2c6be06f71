"""Time that was not recorded: silences too long for chance or clustering, and a thin start."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._base.finding import DECISIVE, Finding
from ..._base.validate import Array
from ..series import DAY, FEWEST_FOR_CLUSTERING, FEWEST_FOR_TREND, Periods, best_step
from .policy import Policy

MOST_GAPS = 5
LONGER = 2  # a gap is so much longer than the next silence, which may be a habit
SHORTEST = 0.07  # years: a calendar month, or nearly
LONGEST = 0.6  # of the record: past that, the losses on either side are the exception
WINDOWS = 40  # into which the record is cut, to measure how much counts vary
FEWEST_WINDOWS = 3
NEARBY = np.array([-1, -0.25, 0.25, 1])  # stretches beside a silence, as shares of its length
SURPRISE = 7  # minus the log of the chance of so long a silence anywhere: about 1 in 1,000
# A thin start ends where the rate rises tenfold, for good, with most of the losses still to come.
RISE = 10
EARLY_SHARE = 1 / 3
SHORTEST_REST = 0.25  # years
OWN_RISE = RISE / 3  # for one category, whose early count is mostly noise
PARTS = 6  # the rate after it is the median over so many parts, which one burst cannot lift
COMPLETE = 0.9  # a time counts as settled once this share of its losses is in the record
CEASED = 0.5  # years of silence at the end


class Kept(NamedTuple):
    periods: Periods  # with no exposure in the gaps
    findings: list[Finding]


def without_gaps(
    periods: Periods,
    counts: Array,
    policy: Policy,
    name: str | None = None,
    parts: Collection[Array] = (),
) -> Kept:
    """Of a category, or else of the bank, whose thin start must be thin in all its ``parts``."""

    def allowed(gap: slice) -> bool:
        during = periods.first_day(gap.start), periods.first_day(gap.stop)
        return not policy.refuses(_kind(gap, counts), name, during)

    gaps = [*filter(allowed, _silences(periods, counts))]
    start = _thin_start(_without(periods, gaps), counts)
    if start and allowed(slice(0, start)) and all(_rises_at(periods, x, start) for x in parts):
        gaps = [slice(0, start), *(gap for gap in gaps if gap.start >= start)]
    findings = [_on_gap(periods, gap, _kind(gap, counts), policy, name) for gap in gaps]
    return Kept(_without(periods, gaps), findings)


def _without(periods: Periods, gaps: list[slice]) -> Periods:
    recorded = np.ones(len(periods.starts))
    for gap in gaps:
        recorded[gap] = 0
    return periods.scaled(recorded)


def _kind(gap: slice, counts: Array) -> str:
    if gap.stop == len(counts):
        return "silent end"
    if gap.start:
        return "gap"
    return "thin start" if counts[gap].any() else "late start"


def _on_gap(periods: Periods, gap: slice, kind: str, policy: Policy, name: str | None) -> Finding:
    years = periods.lengths[gap].sum()
    effect = years / periods.lengths.sum()
    if not gap.start:
        effect /= 2
    elif kind == "silent end" and years >= CEASED:
        effect = DECISIVE
    if kind == "silent end" and policy.rate_level == "falling":
        kind += ": real"
    date = periods.first_day(gap.start or gap.stop)
    last = periods.first_day(gap.stop) - DAY
    names = [] if name is None else [name]
    return Finding(kind, effect, names, date=date, before=date - DAY, last=last, size=years)


def _silences(periods: Periods, counts: Array) -> list[slice]:
    """The runs of periods that hold a gap, in order. One may lie at either end."""
    observed = periods.observed
    busy = np.flatnonzero(counts * observed)
    if counts[busy].sum() < FEWEST_FOR_TREND:
        return []
    starts = np.r_[0, busy + 1]
    stops = np.r_[busy, len(counts)]
    clock = np.r_[0, np.cumsum(periods.lengths * (observed > 0))]
    lengths = clock[stops] - clock[starts]
    order = np.argsort(-lengths, kind="stable")
    shortest = max(SHORTEST, LONGER * lengths[order[MOST_GAPS:]].max(initial=0))

    gaps = []
    for i in order[lengths[order] >= shortest]:
        gap = slice(int(starts[i]), int(stops[i]))
        inner = gap.start > 0 and gap.stop < len(counts)
        if inner and lengths[i] > LONGEST * clock[-1]:
            continue
        if _surprise(counts, observed, gap) > SURPRISE:
            gaps.append(gap)
            observed[gap] = 0
    return sorted(gaps, key=lambda gap: gap.start)


def _surprise(counts: Array, observed: Array, gap: slice) -> float:
    """Minus the log of the chance of a silence of length L, anywhere in the record.

    If counts vary φ times as much as Poisson's, N events at the rate λ are like N/φ clusters, and
    the chance is (N/φ) exp(−λL/φ). λ is the lowest rate nearby, since a cluster fades, and a
    gap does not.
    """
    L = observed[gap].sum()
    rest = observed.copy()
    rest[gap] = 0
    clock, events = (np.r_[0, np.cumsum(x[rest > 0])] for x in (rest, counts))
    if (W := min(WINDOWS, len(clock) - 1, int(events[-1]))) < FEWEST_WINDOWS:
        return 0

    at = rest[: gap.start].sum()
    ends = np.clip(at + L * NEARBY, 0, clock[-1])
    ends = ends[~np.isclose(ends, at)]
    rate = np.min((np.interp(ends, clock, events) - np.interp(at, clock, events)) / (ends - at))
    sums = np.diff(np.interp(np.linspace(0, clock[-1], W + 1), clock, events))
    phi = max(np.mean(np.diff(sums) ** 2) / (2 * sums.mean()), 1)  # differences ignore a trend
    return float(rate * L / phi - np.log(events[-1] / phi))


def _thin_start(periods: Periods, counts: Array) -> int:
    """The first period after a stretch that holds next to nothing, or 0 if there is none.

    An extract of recent claims has one: of the losses that happened earlier, it holds only the few
    that were slow to be reported.
    """
    counts = counts * (periods.exposure > 0)
    events = np.cumsum(counts) - counts  # before each period, as is the clock
    clock = np.cumsum(periods.observed) - periods.observed
    years_left = np.cumsum(periods.lengths[::-1])[::-1]
    allowed = (events > 0) & (events <= EARLY_SHARE * counts.sum())
    allowed &= (counts.sum() - events >= FEWEST_FOR_CLUSTERING) & (years_left >= SHORTEST_REST)
    if not (at := best_step(counts, periods.observed, allowed)):
        return 0
    edges = np.linspace(clock[at], clock[-1], PARTS + 1)
    usual = np.median(np.diff(np.interp(edges, clock, events)) / np.diff(edges))
    if usual <= RISE * events[at] / clock[at]:
        return 0
    # The rise takes time. It ends where the counts stop falling short of nearly the usual rate.
    shortfall = COMPLETE * usual * clock - events
    return int(np.where(allowed, shortfall, -np.inf).argmax())


def _rises_at(periods: Periods, counts: Array, start: int) -> bool:
    """Whether a category goes along with the bank's thin start."""
    early = (counts[:start].sum() - 1) / periods.lengths[:start].sum()  # one stray is let off
    late = counts[start:].sum() / periods.lengths[start:].sum()
    return bool(late and late > OWN_RISE * early)

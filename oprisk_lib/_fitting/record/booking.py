"""Dates that say when losses were booked or paid, and not when they happened.

Shocks only ever add to the variance of longer windows. Booking does the opposite: a run heaps up
losses that the days before it then lack, so counts vary much from day to day and even out later.
Where they do, each run's losses are spread at random over the wait before it, and time is cut into
the shortest periods in which the counts no longer even out.
"""

import numpy as np
import pandas as pd
from scipy import special

from ..._base.finding import SLIGHT, Finding
from ..series import (
    DAYS_A_YEAR,
    FEWEST_FOR_CLUSTERING,
    MONTHS,
    STEPS,
    Periods,
    Picks,
    Residuals,
    generous_baseline,
    make_periods,
)

HEAPED = 1.5  # the least variance ÷ mean of the fast waves
EVENED = 0.75  # the most that is left of it in slower ones
# The chance of so large a fall in one run of octaves: to show booking, and then to doubt a period.
SURE = 5e-4
DOUBT = 0.02
FEWEST_HEAPS = 4  # two or three giant days can cancel each other's waves by chance
AT_TURNS = 1 / 3  # of the losses: any more at the turn of the month are runs, and no mere pattern
RUN_SIZES = (1, 2, 3, 5, 8, 12, 20, 30, 50, 100)  # the least losses in a run, as tried
LONGER = 1.1  # a period resolves waits of up to so many times its length


def find_booking(
    events: pd.DataFrame, periods: Periods, found: list[Finding]
) -> tuple[pd.Series, str]:
    """When each loss happened, and the period to which that is known. ``periods`` are days.

    Some losses of the first run happened before the record began.
    """
    days = periods.place(events["date"])
    if not _evens_out(days, periods, SURE):
        return events["date"], "day"
    counts = np.bincount(days)
    choices = [np.flatnonzero(counts >= least) for least in RUN_SIZES]
    runs = min(choices, key=lambda x: _misfit(x, counts))
    wait = int(np.median(np.diff(runs)))
    waits = np.zeros(len(counts), int)
    waits[runs] = np.diff(runs, prepend=runs[0] - wait)

    # The draws are dealt out in an order that the file's own does not change.
    order = events.sort_values(["date", "category", "amount"]).index
    shares = pd.Series(np.random.default_rng(0).random(len(days)), order)[events.index]
    happened = events["date"] - pd.to_timedelta(np.floor(shares * waits[days]), "D")

    start = periods.starts[0]
    long_enough = [x for x in MONTHS if wait <= LONGER * DAYS_A_YEAR * STEPS[x]]
    for unit in long_enough or ["year"]:
        coarse = make_periods(start, periods.end, unit, None)
        if not _evens_out(coarse.place(happened[happened >= start]), coarse, DOUBT):
            break
    share = counts[runs].sum() / len(days)
    found.append(
        Finding("booking dates", SLIGHT, share=share, runs=len(runs), size=wait, unit=unit)
    )
    return happened, unit


def _evens_out(places: Picks, periods: Periods, level: float) -> bool:
    """Whether the waves of some octaves are far smaller than the faster ones, which are large."""
    counts = np.bincount(places, minlength=len(periods.starts)).astype(float)
    counts[periods.exposure == 0] = 0
    if counts.sum() < FEWEST_FOR_CLUSTERING:
        return False
    baseline = generous_baseline(periods, counts)
    turns = periods.starts.is_month_start | periods.starts.is_month_end
    if counts[turns].sum() > AT_TURNS * counts.sum():
        baseline = baseline.having(month_end=baseline.terms["month_end"][:, :0])
    residuals = Residuals(baseline, counts - baseline.calendar(counts))
    squares = residuals.values**2
    waves = residuals.waves(residuals.observed)
    if squares.sum() ** 2 <= FEWEST_HEAPS * np.sum(squares**2):
        return False
    P = waves.products(waves).cumsum()
    nu = waves.nu.cumsum() + 1e-9
    last_fast, last_slow = np.triu_indices(len(P), 1)
    faster = (P / nu)[last_fast]
    slow = np.maximum(nu[last_slow] - nu[last_fast], 1e-9)
    ratio = (P[last_slow] - P[last_fast]) / slow / (faster + 1e-9)
    chance = special.fdtr(slow, nu[last_fast], ratio)
    return bool(np.any((faster > HEAPED) & (ratio < EVENED) & (chance < level) & (slow > 1)))


def _misfit(runs: Picks, counts: Picks) -> float:
    """How far the runs' sizes are from growing with the waits before them, by Pearson's measure.

    Each two losses on a day that is no run count against it too.
    """
    if len(runs) < FEWEST_HEAPS:
        return np.inf
    sizes = counts[runs[1:]]
    waits = np.diff(runs)
    expected = waits * sizes.sum() / waits.sum()
    others = np.delete(counts, runs)
    misfit = np.sum((sizes - expected) ** 2 / expected) + np.sum(others * (others - 1))
    return float(misfit)

"""The collection threshold: where the amounts stop abruptly, and whether that ever changed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._base.finding import DECISIVE, NOTABLE, Finding
from ..series import best_step
from .policy import Policy

MOST_STRAYS = 0.02  # of the losses may lie below a floor
STRAYS_IN_PART = 0.01  # are let off in the search for a date, which leaves room for a wrong date
STRAY = 3  # missing losses that each of those cancels, since a lognormal is only roughly right
FEWEST = 10  # losses, for a category to have a lognormal of its own
FEWEST_IN_PART = 20  # losses on either side of a change
MISSING = 15  # losses that a changed floor must have kept out: by chance, e⁻¹⁵ at any one date
ABRUPT = 2  # missing losses that show a floor
IN_PART = 4  # a part of the record needs more, as it was sought
DATES = 200  # at most this many are tried as the date of a change

# Whether an assumption speaks of events that a threshold would drop.
Needed = Callable[[pd.DataFrame, float], bool]


class Change(NamedTuple):
    floor: float
    date: pd.Timestamp
    raised: bool  # whether the floor holds from the date on, or up to it


def settle_threshold(
    events: pd.DataFrame, given: float | None, policy: Policy, needed: Needed, found: list[Finding]
) -> float:
    """One that changed is taken at its highest, unless that drops losses that are ``needed``."""
    sought = given is None and not policy.refuses("threshold")
    floor = find_threshold(events) if sought else given or 0.0
    change = None if policy.refuses("threshold change") else _highest(events, floor)
    if not change:
        if sought:
            found.append(Finding("threshold: found" if floor else "threshold", size=floor))
        return floor

    side = "Since" if change.raised else "Until"
    facts = {"side": side, "date": change.date, "size": change.floor}
    if given is not None or needed(events, change.floor):
        found.append(Finding("threshold change", DECISIVE, used=floor, **facts))
        return floor
    found.append(Finding("threshold change: followed", NOTABLE, **facts))
    return change.floor


def find_threshold(events: pd.DataFrame, least: float = ABRUPT) -> float:
    """The amount at which the data stop abruptly, or 0 if they thin out towards small losses.

    Each amount among the lowest 2% is tried as a floor. A plain lognormal, fitted by category to
    the amounts from there up, says how many should lie below it. That number is about the number
    found if there is no floor. To show one it must pass three times that, by ``least`` and by
    log n − 1.
    """
    amounts = np.sort(events["amount"].to_numpy())
    floors, strays = np.unique(amounts[: int(MOST_STRAYS * len(amounts)) + 1], return_index=True)
    sizes = events.groupby("category")["amount"].transform("size")
    groups = np.where(sizes < FEWEST, -1, pd.factorize(events["category"])[0])  # thin ones together
    expected = np.zeros(len(floors))
    for _, group in events["amount"].groupby(groups):
        x = np.sort(group.to_numpy())
        logs = np.log(x / x[-1])[::-1]
        kept = len(x) - np.searchsorted(x, floors)
        mean, square = (np.r_[0, np.cumsum(logs**p)][kept] / np.maximum(kept, 1) for p in (1, 2))
        sd = np.sqrt(np.maximum(square - mean**2, 1e-12))
        below = kept * special.ndtr((np.log(floors / x[-1]) - mean) / sd)
        expected += np.where(sd > 1e-5, below, 0)
    missing = expected - STRAY * strays
    # With more losses more floors are tried, and the best of them looks better by about log n.
    shown = missing.max() > max(least, np.log(len(amounts)) - 1)
    return float(floors[missing.argmax()]) if shown else 0.0


def _highest(events: pd.DataFrame, floor: float) -> Change | None:
    """The highest of the floors that held for only a part of the record."""
    found = None
    while change := _find_change(events[events["amount"] >= floor]):
        found = change
        floor = change.floor
    return found


def _find_change(events: pd.DataFrame) -> Change | None:
    """Find the start or end of the record that most lacks small losses, and ask if it has a floor.

    If a share p of all losses lies below the lowest of a part's n, its surprise is −n log(1 − p),
    less STRAY for each one that is let off. Sizes that grow give a surprise too, but no floor.
    """
    amounts = events["amount"].to_numpy()
    dates = events["date"].to_numpy()
    if len(dates) <= 2 * FEWEST_IN_PART:
        return None
    places = np.linspace(FEWEST_IN_PART, len(dates) - FEWEST_IN_PART, DATES).astype(int)
    cuts = np.unique(dates.searchsorted(dates[places]))
    ordered = np.sort(amounts)
    best = (0.0, slice(0))
    for part in (x for cut in cuts for x in (slice(cut, None), slice(0, cut))):
        if (n := len(amounts[part])) >= FEWEST_IN_PART:
            strays = int(STRAYS_IN_PART * n)
            below = ordered.searchsorted(np.partition(amounts[part], strays)[strays])
            surprise = -n * np.log1p(-below / len(amounts)) - STRAY * strays
            best = max(best, (surprise, part), key=lambda x: x[0])
    surprise, part = best
    if surprise < MISSING or not (floor := find_threshold(events.iloc[part], IN_PART)):
        return None

    # A category of small losses that came or went is no change of threshold.
    inside = events.iloc[part]
    rest = events.drop(inside.index)
    small = (rest["amount"] < floor).groupby(rest["category"]).mean()
    missing = (
        -np.log1p(-small.clip(upper=1 - STRAYS_IN_PART))
        .mul(inside["category"].value_counts())
        .sum()
    )
    if missing - STRAY * (inside["amount"] < floor).sum() < MISSING:
        return None
    is_small = (amounts < floor).astype(float)
    at = best_step(is_small, np.ones(len(dates)), np.ones(len(dates), bool))
    return Change(floor, events["date"].iloc[at], raised=bool(part.start))

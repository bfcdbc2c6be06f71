"""Rows that share a reference: parts of one loss, repeats of its whole, or its running total."""

import re

import numpy as np
import pandas as pd
from scipy import special

from .._base.finding import DECISIVE, Finding
from .cells import Column, text
from .columns import NO_REFERENCE
from .header import words

ROWS = {  # what the rows may be, and what is then done with them
    "parts": "were added up",
    "repeats": "were taken for repeats of one amount",
    "running": "were taken for a running total, of which the last counts",
}
MOSTLY = 0.8  # of an event's later rows must equal the one before, or not fall below it
FEWEST_REPEATS = 3
BY_CHANCE = 1e-3  # the chance that parts in any order would rise so often
_CUMULATIVE = re.compile(r"\b([ck]umul\w*|cum|running|to date|ytd|itd)\b")


def check_rows(event_rows: str | None, event: str | None) -> None:
    option = "event_rows= (--event-rows)"
    if event_rows not in (None, *ROWS):
        raise ValueError(f"{option} must be one of {[*ROWS]}, not {event_rows!r}")
    if event_rows and not event:
        raise ValueError(f"{option} needs event= (--event), to name the column of references")


def first_rows(references: Column, dates: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each row, the earliest of the marked `rows` with its reference, or else itself."""
    keys = np.array([text(value).casefold() for value in references.values], object)
    groups = keys[references.codes]
    named = ~references.matches(NO_REFERENCE)
    earliest = pd.Series(dates)[rows & named].groupby(groups[rows & named]).idxmin()
    first = earliest.reindex(groups).to_numpy(float)
    return np.where(np.isnan(first), np.arange(len(dates)), first).astype(int)


def event_sums(first: np.ndarray, amounts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each row, the sum of its event's marked rows. A rounding error is 0."""
    net, moved = (
        np.bincount(first[rows], x, len(first)) for x in (amounts[rows], abs(amounts[rows]))
    )
    return np.where(abs(net) > 1e-12 * moved, net, 0)[first]


def in_order(
    first: np.ndarray, dates: np.ndarray, amounts: np.ndarray, rows: np.ndarray
) -> pd.DataFrame:
    """The marked rows by event and then by date, with each amount's `step` from the one before.

    Rows of one date, or of none, go down the file, or up it if their amounts then rise more often.
    """
    table = pd.DataFrame({"event": first, "date": dates, "amount": amounts})[rows]
    ways = []
    for way in (table, table[::-1]):
        way = way.assign(date=way.groupby("event")["date"].ffill())
        way = way.sort_values(["event", "date"], na_position="first")
        ways.append(way.assign(step=way.groupby("event")["amount"].diff()))
    return max(ways, key=lambda x: (x["step"] > 0).sum())


def counted(rows: pd.DataFrame, event_rows: str | None) -> pd.Index:
    """Of the rows :func:`in_order`, those whose amounts count."""
    if event_rows == "repeats":
        rows = rows.sort_values("amount", kind="stable")
    if event_rows in ("repeats", "running"):
        rows = rows.drop_duplicates("event", keep="last")
    return rows.index


def doubts(rows: pd.DataFrame, header: str) -> list[Finding]:
    """Say so if the rows :func:`in_order` do not look like parts."""
    steps = rows["step"].dropna()
    same = (steps == 0).sum()
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    rising = (
        rises >= MOSTLY * (rises + falls) and special.bdtr(falls, rises + falls, 0.5) < BY_CHANCE
    )
    if rising or (rises and _CUMULATIVE.search(words(header))):
        kind = "running"
        meaning = "give a running total"
        sign = f"{rises + same:,} of their {len(steps):,} later rows are no less than"
    elif same >= max(MOSTLY * len(steps), FEWEST_REPEATS):
        kind = "repeats"
        meaning = "repeat the whole amount"
        sign = f"{same:,} of their {len(steps):,} later rows equal"
    else:
        return []
    added = rows["amount"].sum()
    once = rows["amount"][counted(rows, kind)].sum()
    effect = min(abs(added - once) / (abs(once) + 1e-300), DECISIVE)
    facts = {"guess": kind, "meaning": meaning, "sign": sign, "added": added, "once": once}
    return [Finding("event rows", effect, **facts)]

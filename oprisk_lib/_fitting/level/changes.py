"""Drifts and steps in the sizes of losses: the bank's, and those of categories that depart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..series import best_step
from .posterior import Level
from .scores import FEWEST, Range, Scores

YEAR = 0.99  # lies between a step and each end, leap days aside
PASSES = 5  # of clipping and fitting; each leaves under 0.4 of the last one's error
SETTLED = 0.02  # a pass that moves no log size by this much is the last


@dataclass(frozen=True, eq=False)
class Change:
    """What happened to the sizes of some categories."""

    names: list[str]
    kind: str  # "steady", "drift" or "step"
    b: float  # the logarithm of a year's growth, or of the jump
    date: pd.Timestamp  # of the best step
    offsets: Array  # b x for each event: its level beside today's; 0 in other categories
    today: float  # today's log level beside the record's mean
    probability: float  # of a drift or a step
    range: Range


def find_changes(scores: Scores) -> list[Change]:
    """Those that are shown. No category is in two."""
    names = scores.informative
    shared = _explain(scores, names)
    if len(names) == 1:
        return [shared] if shared.kind != "steady" else []

    def departs(name: str) -> bool:
        return _explain(scores, [name], scores.caution(name), shared.offsets).kind != "steady"

    group = [name for name in names if not departs(name)]
    if group and group != names:
        shared = _explain(scores, group)
    if group and shared.kind != "steady":
        y, w = scores.scored(group, shared.offsets)
        group = scores.followers(group, y + shared.offsets, w, shared.offsets)
    found = [_explain(scores, [x], scores.caution(x)) for x in names if x not in group]
    if group:
        found.append(shared if group == shared.names else _explain(scores, group))
    return [x for x in found if x.kind != "steady"]


def _explain(
    scores: Scores, names: list[str], caution: float = 1, known: Array | float = 0
) -> Change:
    """The likeliest change in some categories, beyond the offsets that are ``known``."""
    inside = scores.among(names)
    ages = scores.ages
    ends = scores.ends
    offsets = np.zeros(len(ages))
    for _ in range(PASSES):
        y, w = scores.scored(names, known + offsets)
        y += offsets
        first = _best_step(ages, y, w)
        shapes = {"steady": 0 * ages, "drift": -ages, "step": -1.0 * (ages > ages[first])}
        level: Level = scores.level(y, w, shapes, caution)
        kind, b = level.change()
        last = offsets
        offsets = b * shapes[kind] * inside
        if kind == "steady" or np.ptp((offsets - last)[inside]) < SETTLED:
            break

    # For a drift, today is the middle of the last year in which the category had losses.
    todays = {"steady": 0, "drift": -ends - 0.5, "step": -1.0 * (ends > ages[first])}
    offsets = offsets - b * todays[kind] * inside
    borne = "all" if kind == "steady" else scores.range_of(names, offsets, known)
    today = -offsets[inside].mean()
    return Change(names, kind, b, scores.dates.iloc[first], offsets, today, level.changing, borne)


def _best_step(ages: Array, y: Array, w: Array) -> int:
    """The first event after the least-squares step that is a year or more from each end."""
    rows = np.flatnonzero(w)
    rows = rows[np.argsort(-ages[rows], kind="stable")]
    ages = ages[rows]
    allowed = (np.diff(ages, prepend=0) < 0) & (ages > ages[-1] + YEAR) & (ages < ages[0] - YEAR)
    allowed[:FEWEST] = allowed[1 - FEWEST :] = False
    return int(rows[best_step(w[rows] * y[rows], w[rows], allowed)])

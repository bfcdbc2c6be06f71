"""Swings in the sizes of losses: one that some categories share, and each other one's own."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.validate import Array
from ..._model import lasting
from ..series import Z95
from .posterior import Level, sharing
from .scores import Range, Scores

SURE = 0.95  # the probability at which a swing is shown
TRIFLING = 0.2  # of an even share of the money


@dataclass(frozen=True, eq=False)
class Group:
    """Categories that would swing together. Each group's level is independent of the others'."""

    names: list[str]
    kind: str  # "own swing" for one category among several, and else "swing"
    level: Level
    shown: bool  # any other is only in the draws
    range: Range


class Swings(NamedTuple):
    """Draws of each group's swing, a column a group. A variance of 0 is none."""

    variances: Array
    taus: Array
    members: Array  # a row a group, and a 1 for each of its categories

    def over(self, window: float) -> Array:
        """The variance of the level's mean over a window."""
        return self.variances * lasting(window, self.taus)


def find_swings(scores: Scores, offsets: Array) -> list[Group]:
    """In what the changes, with these ``offsets``, leave."""
    names = scores.heard
    y, w = scores.scored(names, offsets)

    def level(some: list[str], caution: float = 1) -> Level:
        return scores.level(y, w * scores.among(some), {"steady": 0 * w}, caution)

    def group(some: list[str], kind: str, found: Level, shown: bool = True) -> Group:
        likely = found.swinging > SURE
        borne = scores.range_of(some, found.smoothed()[scores.at], offsets) if likely else "all"
        return Group(some, kind, found, shown and likely, borne)

    def following(some: list[str], together: Level) -> list[str]:
        """Those that follow a level which ``some`` are shown to share."""
        if together.swinging <= SURE or sharing([alone[x] for x in some], together.swing[1]) <= Z95:
            return []
        elsewhere = np.zeros(len(y))  # each loss's level, as the other categories show it
        for name in names:
            rows = scores.rows[name]
            own = alone[name] if name in some else None
            elsewhere[rows] = together.smoothed(without=own)[scores.at[rows]]
        followers = scores.followers(names, y, w, elsewhere)
        return followers if len(followers) > 1 else []

    bank = level(names)
    alone = {x: level([x], scores.caution(x)) for x in names} if len(names) > 1 else {}
    shared = following(names, bank) if alone else names
    # A wild category of trifles must not hide what the money shares.
    rich = [x for x in names if scores.money[x] > TRIFLING / len(names)]
    if 1 < len(rich) < len(names) and len({*rich} & {*shared}) < 2:
        shared = following(rich, level(rich)) or shared

    groups = [group([x], "own swing", own) for x, own in alone.items() if x not in shared]
    if shared:
        groups.append(group(shared, "swing", bank if shared == names else level(shared)))
    elif len(rest := [x.names[0] for x in groups if not x.shown]) > 1:
        groups.append(group(rest, "swing", bank if rest == names else level(rest), shown=False))
    return groups

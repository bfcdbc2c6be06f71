"""Swings in the sizes of losses: one that some categories share, and each other one's own.

The posterior of the pairs says who shares, and how much over a year. A group's ``Level`` says
whether it swings at all, and gives the swing's memory and its path.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.finding import SERIOUS, Finding
from ..._base.validate import Array
from ..._model import Swing, lasting
from ..level import Level, Movement, Range
from ..record import Policy

SURE = 0.95  # the probability at which a swing is shown


class Sharing(NamedTuple):
    """The categories that share a level, and the variance that it gives a year's total."""

    names: list[str]
    variance: float | None = None  # as a share of the mean squared; None to leave it to the Level


class Group(NamedTuple):
    """Categories that would swing together. Each group's level is independent of the others'."""

    names: list[str]
    kind: str  # "own swing" for one category among several, and else "swing"
    level: Level
    scale: float  # from the level's variance to that of the group's log total
    shown: bool  # any other is only in the draws
    range: Range

    @property
    def swing(self) -> Swing:
        v, tau = self.level.swing
        return Swing(math.sqrt(math.expm1(self.scale * v)), tau, tuple(self.names))


class SwingDraws(NamedTuple):
    """Draws of each group's swing, a column a group. A variance of 0 is none."""

    variances: Array
    taus: Array
    members: Array  # a row a group, and a 1 for each of its categories

    def over(self, window: float) -> Array:
        """The variance of the level's mean over a window."""
        return self.variances * lasting(window, self.taus)


class Swings:
    """The swings in what the drifts and steps leave.

    Attributes:
        groups: Those whose swing, shown or only possible, is borne out and not ignored.
        modelled: A model has one swing, so it takes the one that moves the most money.
    """

    def __init__(self, movement: Movement, sharing: Sharing, policy: Policy) -> None:
        self._movement = movement
        self._scores = movement.scores
        self._y, self._w = self._scores.scored(self._scores.rows, movement.offsets)
        self._found = self._find(sharing) if self._scores.informative else []
        borne = [x for x in self._found if x.range == "all"]
        self.groups = [x for x in borne if not policy.refuses(x.kind, x.names[0])]
        shown = (x for x in borne if x.shown)
        chosen = max(shown, key=lambda x: self._weight(x.swing), default=None)
        self.modelled = chosen if chosen in self.groups else None
        members = [np.isin([*self._scores.rows], x.names) for x in self.groups]
        self._members = np.reshape(members, (-1, len(self._scores.rows))).astype(float)

    def _find(self, sharing: Sharing) -> list[Group]:
        names = self._scores.informative
        if len(names) == 1:
            return [self._group(names, "swing")]
        shared = self._group(sharing.names, "swing", sharing.variance) if sharing.names else None
        if shared and shared.shown:
            others = [x for x in names if x not in shared.names]
            return [shared, *(self._group([x], "own swing") for x in others)]
        own = [self._group([x], "own swing") for x in names]
        if len(rest := [x.names[0] for x in own if not x.shown]) > 1:
            own.append(self._group(rest, "swing")._replace(shown=False))
        return own

    def _group(self, names: list[str], kind: str, variance: float | None = None) -> Group:
        """A level is scaled to the yearly ``variance``, if one is given."""
        scores = self._scores
        caution = scores.caution(names[0]) if kind == "own swing" else 1
        w = self._w * scores.among(names)
        level = scores.level(self._y, w, {"steady": 0 * w}, caution)
        scale = self._movement.elasticity(names) ** 2
        if level.swinging <= SURE:
            return Group(names, kind, level, scale, False, "all")
        if variance:
            v, tau = level.swing
            scale = math.log1p(variance / lasting(1, tau)) / v
        borne = scores.range_of(names, level.smoothed[scores.at], self._movement.offsets)
        return Group(names, kind, level, scale, True, borne)

    def _weight(self, swing: Swing) -> float:
        """The standard deviation that a swing gives a year's total, as a share of it."""
        money = sum(x for name, x in self._scores.money.items() if swing.moves(name))
        return money * swing.sd * math.sqrt(lasting(1, swing.tau))

    def alone(self, name: str) -> Swing | None:
        """The swing that is shown in a category, for a model of that category alone."""
        for group in self.groups:
            if group.shown and name in group.names:
                return group.swing.among([name])
        return None

    def path(self) -> Array:
        """What the model's swing multiplied each event by."""
        factors = np.ones(len(self._y))
        if self.modelled:
            inside = self._scores.among(self.modelled.names)
            level = np.exp(self.modelled.level.smoothed)[self._scores.at[inside]]
            factors[inside] = level / level.mean()
        return factors

    def errors(self, n: int, rng: np.random.Generator) -> Array:
        """Draw each category's true mean log level beside the record's, which had few spells."""
        errors = [x.level.draw(n, rng)[2] for x in self.groups]
        return np.reshape(errors, (-1, n)).T @ self._members

    def draws(self, n: int, rng: np.random.Generator) -> SwingDraws:
        variances, taus = np.empty((2, n, len(self.groups)))
        for at, group in enumerate(self.groups):
            v, taus[:, at], _ = group.level.draw(n, rng)
            variances[:, at] = np.expm1(group.scale * v)
        return SwingDraws(variances, taus, self._members)

    def draw(self, rng: np.random.Generator) -> Swing | None:
        """Of one draw's swings, the one that moves the most money."""
        (variances,), (taus,), _ = self.draws(1, rng)
        names = (tuple(x.names) for x in self.groups)
        return max(map(Swing, np.sqrt(variances), taus, names), key=self._weight, default=None)

    def findings(self) -> Iterator[Finding]:
        for group in self._found:
            names = self._movement.named(group.names)
            if group.range == "number of small":
                yield Finding("threshold change: scarce", SERIOUS, names)
            if group.range != "all" or group.level.swinging <= SURE:
                continue
            sd = group.swing.sd
            tau = group.swing.tau
            effect = 2 * sd * math.sqrt(lasting(1, tau))  # twice the sd of a year's mean level
            if group is self.modelled:
                name = group.kind
                effect /= 2
            elif group not in self.groups:
                name = f"{group.kind}: ignored"
            elif group.shown:
                name = f"{group.kind}: second"
            else:
                name = "own swing: unplaced"
            yield Finding(name, effect, names, size=sd, weeks=max(round(52 * tau), 2))

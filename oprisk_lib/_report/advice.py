"""Which further input would narrow the answer most, found by trying each.

A trial agrees with the fit: its scenario is the model's own figure, and its cap lies above the
value at risk. So it measures what knowing more would do, and not what a different belief would.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from .._base.scenario import Scenario
from .._base.text import rounded
from .._capital import once_in
from .._fitting import MANY, Fit, interval_of
from .options import Options

NARROW = 2  # the ratio between the ends of an interval that is not worth narrowing
CENTURY = 100
TRIAL_DRAWS = 400  # are enough to rank the trials
BELIEVABLE = 20  # times the largest loss known: nobody could vouch for a cap beyond that


class Trial(NamedTuple):
    scenario: Scenario | None
    cap: float | None
    low: float
    high: float

    @property
    def spread(self) -> float:
        return _ratio(self.low, self.high)


def spread(total: pd.Series) -> float:
    """The ratio between the ends of the value at risk's interval."""
    return _ratio(total["var_low"], total["var_high"])


def _ratio(low: float, high: float) -> float:
    return high / low if low else math.inf if high else 1.0


def trials(fit: Fit, total: pd.Series, ranked: Sequence[str], options: Options) -> list[Trial]:
    """What the interval would become with each input, the narrowest first."""
    if spread(total) <= NARROW and total["es"] < math.inf:
        return []
    if any(note.kind == "totals" for note in fit.warnings):
        return []
    given = fit.assumptions
    found = []
    ideas: list[tuple[Scenario | None, float | None]]
    ideas = [(x, None) for x in _scenarios(fit, ranked, options.window / (1 - options.level))]
    if given["max_loss"] is None or total["es"] == math.inf:
        known = max([fit.events["amount"].max(), *(x.loss for x in given["scenarios"])])
        if (twice := 2 * max(total["var"], known)) <= BELIEVABLE * known:
            ideas.append((None, rounded(twice)))
    for scenario, cap in ideas:
        change: dict[str, Any] = {"scenarios": [*given["scenarios"], scenario]}
        if cap:
            change = {"max_loss": dict.fromkeys(ranked, cap) | dict(given["max_loss"] or {})}
        try:
            tried = fit.assuming(**change)
        except ValueError:  # such as a scenario that a cap or the threshold already rules out
            continue
        draws = TRIAL_DRAWS if len(ranked) <= MANY else TRIAL_DRAWS // 2
        low, high = interval_of(tried, options.level, options.window, options.seed, draws)
        found.append(Trial(scenario, cap, low, high))
    return sorted(found, key=lambda x: x.spread)


def _scenarios(fit: Fit, ranked: Sequence[str], rarity: float) -> Iterator[Scenario]:
    """One for the bank and one for its leading category: a century's loss, or else a rarer one."""
    for category in [None, ranked[0]] if len(ranked) > 1 else [None]:
        given = [x.years for x in fit.assumptions["scenarios"] if x.category == category]
        wanted = [
            x for x in (min(CENTURY, rounded(rarity)), rounded(rarity)) if x > max(given or [0])
        ]
        if wanted and (loss := once_in(fit.model, wanted[0], category)):
            yield Scenario(rounded(loss), wanted[0], category)

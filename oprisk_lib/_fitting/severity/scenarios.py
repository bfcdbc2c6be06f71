"""Past the record no family need be right, so tails are stretched there to meet the scenarios.

A stretch starts at y₀, the log size of about the second largest loss on record.

A scenario says that the log loss which comes once in so many years is y ~ N(log loss, σ²). A bank
whose own figure is y₁ can be stretched to y, by δ = log[(y − y₀) / (y₁ − y₀)]. That has a Cauchy
prior. So each bank draws a y, is stretched to it, and gets the weight

    Cauchy(δ / SLACK) / (y − y₀).

Banks that nearly agree with the scenario gain weight. If none does, they all stretch to meet it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from ..._base.finding import Finding
from ..._base.scenario import Scenario
from ..._base.validate import Array
from ..series import Z95, Mask, evenly
from .ensemble import Ensemble

RANK = 2  # y₀ is passed so often in the record
LEAD = 3  # and at least this much more often than y
SLACK = 0.05  # half of the tails are right to within this share of y₁ − y₀
ABLE = 0.1  # of the banks must be able to meet a scenario, for it to be used
UNLIKELY = 0.01  # the chance of the record, under a scenario that conflicts with it


def named(x: Scenario) -> Finding:
    """For a sentence: a loss above so much, once in so many years."""
    where = f" in {x.category}" if x.category else ""
    return Finding("scenario: name", loss=x.loss, where=where, years=x.years)


class Judgement:
    """Scenarios, and the record against which they are weighed.

    Attributes:
        used: In the order applied: those of categories, then the bank's; the more frequent first.
    """

    def __init__(
        self, scenarios: Iterable[Scenario], samples: Mapping[str, Array], rates: Array
    ) -> None:
        self._samples = samples
        self._rates = rates
        ordered = sorted(scenarios, key=lambda x: (not x.category, x.years, x.loss))
        self.used = [x for x in ordered if not self.refuted(x)]

    def scope(self, scenario: Scenario) -> Mask:
        return np.array([scenario.category in (None, name) for name in self._samples])

    def record(self, scenario: Scenario, amount: float) -> tuple[float, int]:
        """The record's length in years at today's rate, and its losses above an amount."""
        parts = [x for name, x in self._samples.items() if scenario.category in (None, name)]
        years = sum(map(len, parts)) / self._rates[self.scope(scenario)].sum()
        return years, sum(int(np.sum(x > amount)) for x in parts)

    def refuted(self, x: Scenario) -> bool:
        """Whether the record has too many or too few such losses, even given the factor."""
        (years, fewest), (_, most) = (self.record(x, x.loss * x.factor**i) for i in (1, -1))
        too_many = fewest and special.gammainc(fewest, years / x.years) < UNLIKELY
        too_rare = x.years * self._rates[self.scope(x)].sum() <= 1
        return bool(too_many or too_rare or special.pdtr(most, years / x.years) < UNLIKELY)

    def level(self, banks: Ensemble, scenario: Scenario) -> Array:
        """Each bank's own log loss for the scenario's number of years."""
        return banks.only(self.scope(scenario)).level(1 / scenario.years)

    def update(self, banks: Ensemble, rng: np.random.Generator) -> Ensemble:
        n = len(banks)
        for x in self.used:
            y = rng.normal(math.log(x.loss), math.log(x.factor) / Z95, n)
            free, y0, y1, shift = self.stretch(banks, x, y)
            if (able := shift != 0).mean() < ABLE:
                continue
            weights = np.zeros(n)
            delta = np.log((y - y0)[able] / (y1 - y0)[able])
            weights[able] = 1 / (1 + (delta / SLACK) ** 2) / (y - y0)[able]
            # New draws take the places of the old ones in order of size. So categories outside the
            # scenario stay as they are, and still rise and fall with those inside it.
            order = np.argsort(y1, kind="stable")
            rows = np.empty(n, int)
            rows[order] = order[evenly(weights[order], n)]
            banks = banks.stretched(free, y0, y1, shift).resampled(rows, self.scope(x))
        return banks

    def stretch(self, banks: Ensemble, x: Scenario, y: Array) -> tuple[Mask, Array, Array, Array]:
        """The categories that move, and each bank's y₀, y₁ and y − y₁, or 0 where it cannot move.

        The bank's scenario spares categories that have their own, if it can, and those whose cap is
        below it. None disturbs a more frequent one on the same losses.
        """
        free = self.scope(x) & (banks.caps > x.loss)
        named = {s.category for s in self.used}
        if (unnamed := free & [name not in named for name in self._samples]).any():
            free = unnamed
        uncapped = replace(banks, caps=np.full(len(free), np.inf))  # a stretch comes before the cap
        part = uncapped.only(free)
        rate = np.full(len(banks), 1 / x.years)
        if (fixed := self.scope(x) & ~free).any():
            rate -= banks.only(fixed).rate_above(y)  # what is left for the free ones to supply
        able = (rate > 0) & (rate < part.rates.sum())
        rate[~able] = part.rates.sum() / 2

        usual = np.maximum(RANK / self.record(x, 0)[0], LEAD * rate)
        y0 = part.level(np.minimum(usual, (rate + part.rates.sum()) / 2))
        y1 = part.level(rate)
        for other in self.used:
            if other.category == x.category and other.years < x.years:
                y0 = np.maximum(y0, self.level(banks, other))
        return free, y0, y1, np.where(able & (y0 < np.minimum(y, y1) - 1e-9), y - y1, 0)

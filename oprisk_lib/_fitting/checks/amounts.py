"""Forecast a period's total amount from the losses before it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._capital import batch
from ..hidden import samples
from ..movement import Movement
from ..periods import DAY
from ..sampling import ENDS
from ..scope import Scope
from ..severity import Assumptions, Evidence, draw_banks

LAWS, TOTALS = 200, 10  # draws of the law of sizes, and simulated totals for each
FAMILIES = ("lognormal", "gpd", "weibull")  # the quick ones, which hold most of the prior
ALIKE = 4  # categories whose median losses lie within this factor may share one law


class Amounts(NamedTuple):
    scope: Scope
    given: Assumptions

    def forecast(self, at: int, stop: int, mean: float, variance: float) -> tuple[float, ...]:
        """The total of the periods from ``at`` to ``stop``, then its median and 95% band.

        The count is negative binomial, with this mean and variance. Sizes are fitted as ``fit``
        fits them, with any change, swing and cap, but with no scenario. To be quick, categories
        of like sizes are merged.
        """
        events, periods, hidden = self.scope.events, self.scope.periods, self.scope.hidden
        first, last = periods.first_day(at), periods.first_day(stop) - DAY
        actual = events["amount"][events["date"].dt.normalize().between(first, last)].sum()
        past, whole = events[events["date"] < first], self.scope.movement
        moved = Movement(past, whole.u, periods.before(at), whole.rate_level, whole.ignored)
        weights = self.scope.for_prices.weights[: len(past)]
        classes = _size_classes(past)
        sizes = samples(past.assign(category=past["category"].map(classes)), moved.amounts, weights)
        parts = np.array([len(x) for x in sizes.values()]) / sum(map(len, sizes.values()))
        money = moved.money[:, None] * np.equal.outer(classes[moved.names].to_numpy(), [*sizes])

        def errors(n: int, rng: np.random.Generator) -> Array:
            return moved.errors(n, rng) @ (money / money.sum(axis=0))

        rates = parts * len(past) / moved.periods.years
        evidence = Evidence(sizes, rates, hidden.threshold, errors)
        rng = np.random.default_rng(at)
        laws = draw_banks(evidence, self.given, LAWS, rng, FAMILIES)
        hazards, chances = batch.nodes(mean, ENDS[1])
        amounts = np.exp(laws.log_quantiles(hazards)).reshape(LAWS, -1)
        recorded = amounts >= hidden.floors[at:stop].mean()
        chances = np.outer(parts, chances).ravel() * recorded + 1e-300

        def gamma(variance: Array | float) -> Array:
            v = np.maximum(variance, 1e-12)
            return rng.gamma(1 / v, v, (TOTALS, LAWS))[..., None]

        busy = mean * gamma((variance - mean) / mean**2)
        counts = rng.poisson(busy * chances / chances.sum(axis=1, keepdims=True))
        swings = moved.swings(LAWS, rng)
        shares = swings.members @ moved.money
        levels = gamma(swings.over(periods.lengths[at:stop].sum()) @ shares**2)
        cap = max(map(self.given.cap, self.scope.amounts))
        totals = np.sum(counts * np.minimum(levels * amounts, cap), axis=2)
        return actual, *np.quantile(totals, [0.5, *ENDS])


def _size_classes(events: pd.DataFrame) -> pd.Series:
    """A label for each category. One law for unlike sizes would miss the large ones."""
    medians = events.groupby("category")["amount"].median()
    return (np.log(medians.max() / medians) // np.log(ALIKE)).astype(str)

"""Forecast a period's total amount from the losses before it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._capital import batch
from ..level import Movement
from ..record import samples
from ..series import DAY, ENDS
from ..severity import Assumptions, Evidence, draw_banks
from .scope import Scope

LAWS, TOTALS = 200, 10  # draws of the law of sizes, and simulated totals for each
STEP = 0.25  # between the hazards at which a law is read


class Amounts(NamedTuple):
    scope: Scope
    given: Assumptions

    def forecast(
        self, at: int, stop: int, mean: float, variance: float, rates: pd.Series
    ) -> tuple[float, ...]:
        """The total of the periods from ``at`` to ``stop``, then its median and 95% band.

        The count is negative binomial, with this mean and variance, and is shared among the
        categories by their ``rates``. Sizes are fitted as ``fit`` fits them, but with no scenario.
        """
        events, periods, hidden = self.scope.events, self.scope.periods, self.scope.hidden
        first, last = periods.first_day(at), periods.first_day(stop) - DAY
        actual = events["amount"][events["date"].dt.normalize().between(first, last)].sum()
        past, whole = events[events["date"] < first], self.scope.movement
        moved = Movement(past, whole.u, periods.before(at), whole.rate_level, whole.ignored)
        weights = self.scope.for_prices.weights[: len(past)]
        sizes = samples(past, moved.amounts, weights)
        parts = rates.reindex([*sizes], fill_value=0).to_numpy() + 1e-12
        evidence = Evidence(sizes, parts, hidden.threshold, moved.errors)
        rng = np.random.default_rng(at)
        laws = draw_banks(evidence, self.given, LAWS, rng)
        hazards, chances = batch.nodes(mean, ENDS[1], STEP)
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
        caps = np.repeat([self.given.cap(name) for name in sizes], len(hazards))
        totals = np.sum(counts * np.minimum(levels * amounts, caps), axis=2)
        return actual, *np.quantile(totals, [0.5, *ENDS])

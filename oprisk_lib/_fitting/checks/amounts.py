"""Forecast a period's total amount from the losses before it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._capital import batch
from ..frequency import DAY
from ..movement import Movement
from ..prices import Hidden, samples
from ..severity import Assumptions, Evidence, posterior

COLUMNS = ["amount", "amount_median", "amount_low", "amount_high"]
LAWS, TOTALS = 200, 10  # draws of the law of sizes, and simulated totals for each
FAMILIES = ("lognormal", "gpd", "weibull")  # the quick ones, which hold most of the prior


@dataclass(frozen=True, eq=False)
class Amounts:
    """The whole record's ``movement`` supplies the events. Nothing that it found is used."""

    movement: Movement
    hidden: Hidden
    assumptions: Assumptions

    def forecast(self, at: int, stop: int, mean: float, variance: float) -> tuple[float, ...]:
        """The total of the periods from ``at`` to ``stop``, then its median and 95% band.

        ``mean`` and ``variance`` are those of the forecast count. Sizes are fitted as ``fit`` fits
        them, with any change, swing and cap, but in one category, with no scenario, and weighing
        three families.
        """
        whole, rng = self.movement, np.random.default_rng(at)
        first, last = whole.periods.first_day(at), whole.periods.first_day(stop) - DAY
        events, dates = whole.events, whole.events["date"].dt.normalize()
        actual = events["amount"][dates.between(first, last)].sum()

        past = events[dates < first].assign(category="all")
        moved = Movement(events[: len(past)], whole.u, whole.periods.before(at), whole.rate_level)
        sizes = samples(past, moved.amounts, self.hidden.weights[: len(past)])
        money = moved.events.groupby("category")["amount"].sum().to_numpy()
        errors = moved.errors(LAWS, rng) @ (money / money.sum())
        rates = np.array([len(past) / moved.periods.years])
        evidence = Evidence(sizes, rates, self.hidden.threshold, errors[:, None])
        laws = posterior(evidence, self.assumptions, LAWS, rng, FAMILIES)

        hazards, chances = batch.nodes(mean, 0.99)
        amounts = np.exp(laws.log_quantiles(hazards))[:, 0]
        chances = chances * (amounts >= self.hidden.floors[at:stop].mean()) + 1e-300
        shape = mean**2 / max(variance - mean, 1e-9 * mean)  # a negative binomial count
        counts = rng.gamma(shape, mean / shape, (TOTALS, LAWS, 1))
        counts = rng.poisson(counts * chances / chances.sum(axis=1, keepdims=True))

        window = (last + DAY - first) / pd.Timedelta(days=365.25)
        spread = moved.swings(LAWS, rng).over(window) + 1e-12
        levels = rng.gamma(1 / spread, spread, (TOTALS, LAWS))[..., None]
        cap = max(map(self.assumptions.cap, events["category"].unique()))
        totals = np.sum(counts * np.minimum(levels * amounts, cap), axis=2)
        return actual, *np.quantile(totals, [0.5, 0.025, 0.975])

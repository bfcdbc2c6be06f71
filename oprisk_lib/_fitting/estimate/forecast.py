"""Simulate the counts and amounts of a window after the record, from all the uncertainty."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._capital import batch, loss_distribution
from ..._model import Model, each_alone, timing_of
from ..counts import FrequencyFit, Outlook
from ..dependence import Counts, Pairs, Swings, square, valid_root
from ..record import Policy
from ..series import DRAWS, ENDS
from ..severity import Ensemble
from .diagnostics import total_label

REPEATS = 10  # windows that are simulated for each draw of the posterior
STEP = 0.25  # between the hazards at which a law of size is read


class Futures(NamedTuple):
    """Simulated windows: a row each, and a column a category."""

    counts: Array
    amounts: Array

    def bands(self) -> pd.DataFrame:
        """The medians and 95% bands: a row a category, and the total last."""
        columns: dict[str, Array] = {}
        for name, values in [("count", self.counts), ("amount", self.amounts)]:
            values = np.c_[values, values.sum(axis=1)]
            rows = np.quantile(values, [0.5, *ENDS], axis=0, method="nearest")
            columns |= dict(zip([name, f"{name}_low", f"{name}_high"], rows, strict=True))
        return pd.DataFrame(columns)


class Forecast:
    """Rates are predicted from the dates. Sizes, and any swing, follow their long-run laws."""

    def __init__(
        self, fit: FrequencyFit, pairs: Pairs, banks: Ensemble, swings: Swings, policy: Policy
    ) -> None:
        self._pairs = pairs
        self._banks = banks
        self._swings = swings
        late = policy.rate_level != "falling" and not policy.refuses("late reporting")
        self.outlooks = {name: Outlook(x, late) for name, x in fit.categories.items()}

    def simulate(
        self, window: float, ahead: float, rng: Any, exposures: Any = 1, floor: float = 0
    ) -> Futures:
        """``exposures`` multiply the rates, and the losses are all of ``floor`` or more."""
        rng = np.random.default_rng(rng)
        expected = self._expected(window, ahead, exposures, rng)
        banks = self._banks.spread_over(DRAWS, rng)
        swings = self._swings.draws(DRAWS, rng)
        v = swings.over(window).clip(1e-12)
        levels = np.exp(np.log(rng.gamma(1 / v, v, (REPEATS, *v.shape)) + 1e-300) @ swings.members)

        hazards, chances = batch.nodes(expected.max(), ENDS[1], STEP)
        counts, totals = np.empty((2, *expected.shape))
        for j, cap in enumerate(banks.caps):
            law = banks.only(np.arange(len(banks.caps)) == j)
            amounts = np.exp(law.log_quantiles(hazards)[:, 0])
            shares = chances * (amounts >= floor) + 1e-300
            drawn = rng.poisson(expected[..., j, None] * shares / shares.sum(axis=1, keepdims=True))
            counts[..., j] = drawn.sum(axis=2)
            totals[..., j] = np.sum(drawn * np.minimum(levels[..., j, None] * amounts, cap), axis=2)
        return Futures(*(x.reshape(REPEATS * DRAWS, -1) for x in (counts, totals)))

    def _predicted(self, window: float, ahead: float, exposures: Any = 1) -> Array:
        """The three parts of a ``Prediction``, by draw and category."""
        pairs = zip(self.outlooks.values(), exposures * np.ones(len(self.outlooks)), strict=True)
        return np.stack([x.predict(window, ahead, max(e, 1e-9)) for x, e in pairs], axis=2)

    def _correlation(self, window: float) -> Array:
        """The errors of a pair's forecasts are taken to be as correlated as its counts."""
        return self._pairs.moments(window).corr.mean(axis=1)

    def _expected(
        self, window: float, ahead: float, exposures: Any, rng: np.random.Generator
    ) -> Array:
        """Lognormal draws of the counts' expected values: by repeat, draw and category."""
        mean, variance, doubt = self._predicted(window, ahead, exposures)
        variance += doubt
        # Poisson noise is each category's own, so the rates must carry all that a pair shares.
        lift = np.sqrt(1 + mean.mean(axis=0) / variance.mean(axis=0))
        corr = square(self._correlation(window), len(lift)) * np.outer(lift, lift)
        scores = rng.normal(size=(REPEATS, *mean.shape)) @ valid_root(corr.clip(-1, 1)).T
        spread = np.log1p(variance / mean**2)
        return mean * np.exp(np.sqrt(spread) * scores - spread / 2)

    def table(
        self, model: Model, counts: Counts, window: float, ahead: float, level: float, rng: Any
    ) -> pd.DataFrame:
        """The bands, and the value at risk of the model with the counts that are predicted."""
        mean, variance, _ = self._predicted(window, ahead)
        excess = np.median(variance / mean, axis=0) * (timing_of(model).gamma > 0)
        # The window is this model's unit of time.
        timing = counts.matching(mean.mean(axis=0), excess, self._correlation(window))
        laws = timing.with_severities({k: x.severity for k, x in model.categories.items()})
        names = list(model.categories)
        swings = [*map(self._swings.alone, names), model.swing]
        figures = []
        for part, swing in zip([*each_alone(laws), laws], swings, strict=True):
            swing = swing and replace(swing, tau=swing.tau / window)
            law = loss_distribution(Model(part.categories, shocks=part.shocks, swing=swing))
            figures.append(law.value_at_risk(level))
        table = self.simulate(window, ahead, rng).bands().assign(var=figures)
        return table.set_axis(pd.Index([*names, total_label(names)], name="category"))

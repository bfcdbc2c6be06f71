"""From counts by period to a frequency model for each category."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import Poisson, ShotNoise
from ..record import CEASED, COMPLETE, Policy, Record
from ..series import ENDS, count_series, has_weekdays, lower_edges
from .clustering import TAUS, false_discovery, matched_windows, nearest_clusters, poisson_p_value
from .history import History, find_histories
from .rate import find_rate, shown_terms, with_slope

FALSE_DISCOVERIES = 0.05  # the share of the categories found clustered that may not be
# Histories for the test. With many categories it takes more for one of them to stand out.
TRIALS = 1000
PER_CATEGORY = 25


class CategoryFit:
    """Everything fitted to one category's dates.

    Attributes:
        clustered: Whether the test shows clustering.
        baseline: With the terms that are shown.
        series: The counts about that baseline, with a straight trend taken out, shown or not.
    """

    def __init__(self, history: History, p_value: float, p_adjusted: float, choose: Any) -> None:
        self.history = history
        self.p_value = p_value
        self.p_adjusted = p_adjusted
        self.clustered = bool(p_adjusted <= FALSE_DISCOVERIES)
        generous = history.baseline
        assumed = np.ones((1, len(lower_edges(history.periods.step))))
        if self.clustered:
            assumed = count_series(generous, history.counts).F
        self.baseline = shown_terms(generous, assumed)
        self.series = count_series(with_slope(self.baseline, generous), history.counts)
        self.rate = find_rate(history, self.baseline, choose, assumed, self.series.F)

    @cached_property
    def excess(self) -> Array:
        """Draws of what clustering adds to the variance ÷ the mean, at the ``matched_windows``."""
        windows = matched_windows(self.history.periods.width)
        return np.transpose([self.series.variance(x) - 1 for x in windows]).clip(0)

    @property
    def expected(self) -> Array:
        """The count by period. Where the fit left a bin out, it is what reporting so far gives."""
        baseline = self.baseline
        periods = self.baseline.periods
        rates = np.full(periods.bins, self.rate.latest)
        np.divide(baseline.m, periods.binned(periods.observed), out=rates, where=baseline.active)
        return periods.spread(rates) * self.history.periods.observed * self.history.reported

    def row(self, frequency: Poisson | ShotNoise) -> dict[str, Any]:
        """``frequency`` is the model's, which may also carry what the category shares."""
        history = self.history
        terms = self.baseline.terms
        s = tau = [np.nan] * 3
        if isinstance(frequency, ShotNoise):
            s, tau = self._intervals(frequency.a * frequency.tau, frequency.tau)

        def with_interval(name: str, values: Any) -> dict[str, float]:
            return dict(zip([name, f"{name}_low", f"{name}_high"], values, strict=True))

        return {
            **with_interval("rate", [self.rate.value, *self.rate.interval]),
            "rate_basis": "last year" if self.rate.choice == "followed" else "average",
            **with_interval("cluster_size", s),
            **with_interval("tau", tau),
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
            "model": "shot noise" if isinstance(frequency, ShotNoise) else "Poisson",
            "tau_identified": tau[1] > 0 and tau[2] < np.inf,
            "converged": history.baseline.solution[1] and self.baseline.solution[1],
            "trend": bool(terms["trend"].size or np.ptp(history.steps)),
            "season": bool(terms["season"].size),
            "weekday": has_weekdays(history.periods, history.counts),
            "month_end": bool(terms["month_end"].size),
            "ceased": history.silence >= CEASED,
        }

    def _intervals(self, s: float, tau: float) -> tuple[list[float], list[float]]:
        """Each value with its ends. Where τ reaches an end of its range, the data give no bound."""
        rising = np.c_[self.excess.max(axis=1), self.excess[:, 1:]]  # as clusters make it
        draws = nearest_clusters(rising, matched_windows(self.history.periods.width))
        (s_low, tau_low), (s_high, tau_high) = np.quantile(draws, ENDS, axis=1)
        if min(tau_low, tau) <= TAUS[0]:
            tau_low = 0
        if max(tau_high, tau) >= TAUS[-1]:  # ever longer and larger clusters then fit as well
            s_high = tau_high = np.inf
        return [s, min(s_low, s), max(s_high, s)], [tau, min(tau_low, tau), max(tau_high, tau)]


class FrequencyFit:
    """Each category's fit. The test for clustering simulates so many ``trials``.

    Attributes:
        reported: The share of each period's losses that is in the record.
        settled: The number of periods before late reporting takes its toll.
    """

    def __init__(self, record: Record, policy: Policy, trials: int = TRIALS) -> None:
        self.record = record
        histories = find_histories(record, policy)
        self.reported = next(iter(histories.values())).reported
        self.settled = int(np.sum(self.reported >= COMPLETE))
        trials = max(trials, PER_CATEGORY * len(histories))
        p_values = np.array([poisson_p_value(x.baseline, trials) for x in histories.values()])
        self.categories = {}
        for name, p, adjusted in zip(histories, p_values, false_discovery(p_values), strict=True):
            choose = partial(policy.level, "rate change", name)
            self.categories[name] = CategoryFit(histories[name], p, adjusted, choose)
        self.rates = np.array([x.rate.value for x in self.categories.values()])

    def table(self, frequencies: Sequence[Poisson | ShotNoise]) -> pd.DataFrame:
        """A row a category, given the model's frequencies."""
        counts = self.record.counts
        periods = self.record.periods
        rows = [*map(CategoryFit.row, self.categories.values(), frequencies)]
        table = pd.DataFrame(rows, counts.columns)
        table.insert(0, "events", self.record.events["category"].value_counts())
        table.insert(1, "mean_rate", counts[periods.exposure > 0].sum() / periods.years)
        return table

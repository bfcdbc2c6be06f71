"""From counts by period to a frequency model for each category."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import Note
from ..._base.validate import Array
from ..._model import Poisson, ShotNoise
from ..record import Ignored
from ..series import ENDS, Series, count_series, has_weekdays, lower_edges
from . import notes
from .clustering import TAUS, false_discovery, matched_windows, nearest_clusters, poisson_p_value
from .level import find_level, shown_terms, with_slope
from .record import Record, Records, pooled

FALSE_DISCOVERIES = 0.05  # the share of the categories found clustered that may not be
# Histories for the test. With many categories it takes more for one of them to stand out.
HISTORIES, PER_CATEGORY = 1000, 25


class CategoryFit:
    """Everything fitted to one category's dates.

    Attributes:
        clustered: Whether the test shows clustering.
        baseline: With the terms that are shown.
        series: The counts about that baseline, with a straight trend taken out, shown or not.
    """

    def __init__(self, record: Record, p_value: float, p_adjusted: float, rate_level: str) -> None:
        self.record, self.p_value, self.p_adjusted = record, p_value, p_adjusted
        generous, self.clustered = record.baseline, bool(p_adjusted <= FALSE_DISCOVERIES)
        self.events = int(generous.n.sum())
        assumed = np.ones((1, len(lower_edges(record.periods.step))))
        if self.clustered:
            assumed = count_series(generous, record.counts).F
        self.baseline = shown_terms(generous, assumed)
        self.series = count_series(with_slope(self.baseline, generous), record.counts)
        self.level = find_level(record, self.baseline, rate_level, assumed, self.series.F)

    @cached_property
    def excess(self) -> Array:
        """Draws of what clustering adds to the variance ÷ the mean, at the ``matched_windows``."""
        windows = matched_windows(self.record.periods.width)
        return np.transpose([self.series.variance(x) - 1 for x in windows]).clip(0)

    @property
    def expected(self) -> Array:
        """The count by period. Where the fit left a bin out, it is what reporting so far gives."""
        baseline, periods = self.baseline, self.baseline.periods
        rates = np.full(periods.bins, self.level.latest)
        np.divide(baseline.m, periods.binned(periods.observed), out=rates, where=baseline.active)
        return periods.spread(rates) * self.record.periods.observed * self.record.reported

    def row(self, frequency: Poisson | ShotNoise) -> dict[str, Any]:
        """``frequency`` is the model's, which may also carry what the category shares."""
        record, terms = self.record, self.baseline.terms
        s = tau = [np.nan] * 3
        if isinstance(frequency, ShotNoise):
            s, tau = self._intervals(frequency.a * frequency.tau, frequency.tau)

        def with_interval(name: str, values: Any) -> dict[str, float]:
            return dict(zip([name, f"{name}_low", f"{name}_high"], values, strict=True))

        return {
            **with_interval("rate", [self.level.rate, *self.level.interval]),
            "rate_basis": self.level.basis,
            **with_interval("cluster_size", s),
            **with_interval("tau", tau),
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
            "model": "shot noise" if isinstance(frequency, ShotNoise) else "Poisson",
            "tau_identified": tau[1] > 0 and tau[2] < np.inf,
            "converged": record.baseline.solution[1] and self.baseline.solution[1],
            "trend": bool(terms["trend"].size or np.ptp(record.steps)),
            "season": bool(terms["season"].size),
            "weekday": has_weekdays(record.periods, record.counts),
            "month_end": bool(terms["month_end"].size),
            "ceased": record.silence >= notes.CEASED,
        }

    def _intervals(self, s: float, tau: float) -> tuple[list[float], list[float]]:
        """Each value with its ends. Where τ reaches an end of its range, the data give no bound."""
        rising = np.c_[self.excess.max(axis=1), self.excess[:, 1:]]  # as clusters make it
        draws = nearest_clusters(rising, matched_windows(self.record.periods.width))
        (s_low, tau_low), (s_high, tau_high) = np.quantile(draws, ENDS, axis=1)
        if min(tau_low, tau) <= TAUS[0]:
            tau_low = 0
        if max(tau_high, tau) >= TAUS[-1]:  # ever longer and larger clusters then fit as well
            s_high = tau_high = np.inf
        return [s, min(s_low, s), max(s_high, s)], [tau, min(tau_low, tau), max(tau_high, tau)]


class FrequencyFit:
    """The frequencies fitted to the records."""

    def __init__(
        self, records: Records, rate_level: str, ignored: Ignored, histories: int = HISTORIES
    ) -> None:
        self.observed, self.periods, self.recorded, self.bank, own = records
        self.rate_level, self.ignored = rate_level, ignored
        histories = max(histories, PER_CATEGORY * len(own))
        p_values = np.array([poisson_p_value(x.baseline, histories) for x in own.values()])
        self.categories = {}
        for name, p, adjusted in zip(own, p_values, false_discovery(p_values), strict=True):
            level = "average" if ignored.covers("rate change", name) else rate_level
            self.categories[name] = CategoryFit(own[name], p, adjusted, level)

    @cached_property
    def rates(self) -> Array:
        return np.array([x.level.rate for x in self.categories.values()])

    @cached_property
    def total(self) -> Series:
        """The counts of all categories together."""
        records = [x.record for x in self.categories.values()]
        counts = np.sum([x.counts * (x.baseline.periods.exposure > 0) for x in records], axis=0)
        return count_series(pooled(records), counts)

    def table(self, frequencies: Sequence[Poisson | ShotNoise]) -> pd.DataFrame:
        """A row a category, given the model's frequencies."""
        fits = zip(self.categories.values(), frequencies, strict=True)
        rows = pd.DataFrame([fit.row(x) for fit, x in fits], self.observed.columns)
        mean_rate = self.observed[self.periods.exposure > 0].sum() / self.periods.years
        return pd.DataFrame({"events": self.observed.sum(), "mean_rate": mean_rate}).join(rows)

    def warnings(self, table: pd.DataFrame) -> tuple[Note, ...]:
        records = {name: x.record for name, x in self.categories.items()}
        fits = self.categories.values()
        table = table.assign(latest=[x.level.latest for x in fits])
        table["clustered"] = [x.clustered for x in fits]
        heeded = [name for name in records if not self.ignored.covers("rate change", name)]
        return (
            *notes.on_window(self.periods, self.observed),
            *notes.on_records(self.bank, records),
            *notes.on_rates(table.loc[heeded], self.rate_level),
            *notes.on_clustering(table, self.periods.unit),
        )

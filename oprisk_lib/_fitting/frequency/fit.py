"""From counts by period to a frequency model for each category."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import Note
from ..._base.text import listed
from ..._base.validate import Array
from ..._model import Poisson, ShotNoise
from ..periods import Periods
from . import notes
from .baseline import has_weekdays
from .clustering import Estimate, estimates, false_discovery, poisson_p_value
from .level import Draws, find_level, shown_terms
from .record import Record, find_records, pooled
from .series import TAUS, count_series

FALSE_DISCOVERIES = 0.05  # the share of the categories found clustered that may not be
# Histories for the test. With many categories it takes more for one of them to stand out.
HISTORIES, PER_CATEGORY = 1000, 25


class CategoryFit:
    """Everything fitted to one category's dates.

    Attributes:
        clustering: The estimates of s and τ if it is shown, and else None.
        baseline: With the terms that are shown.
        series: The counts about that baseline, with a straight trend taken out, shown or not.
        draws: Of s and τ, from all that is possible.
    """

    def __init__(self, record: Record, p_value: float, p_adjusted: float, rate_level: str) -> None:
        self.record, self.p_value, self.p_adjusted = record, p_value, p_adjusted
        generous, shown = record.baseline, p_adjusted <= FALSE_DISCOVERIES
        self.events = int(generous.n.sum())
        assumed = count_series(generous).draws(shown) if shown else (np.zeros(1), TAUS[:1])
        self.baseline = shown_terms(generous, assumed)
        degree = max(self.baseline.terms["trend"].shape[1], 1)
        self.series = count_series(self.baseline.having(trend=generous.terms["trend"][:, :degree]))
        self.clustering = estimates(self.series) if shown else None
        self.draws = self.series.draws(shown)
        self.level = find_level(record, self.baseline, rate_level, assumed, self.draws)

    @property
    def frequency(self) -> Poisson | ShotNoise:
        if not self.clustering:
            return Poisson(self.level.rate)
        s, tau = (x.value for x in self.clustering)
        return ShotNoise(a=s / tau, tau=tau, gamma=self.level.rate / s)

    @property
    def expected(self) -> Array:
        """The count by period. Where the fit left a bin out, it is what reporting so far gives."""
        baseline, periods = self.baseline, self.baseline.periods
        rates = np.full(periods.bins, self.level.latest)
        np.divide(baseline.m, periods.binned(periods.observed), out=rates, where=baseline.active)
        return periods.spread(rates) * self.record.periods.observed * self.record.reported

    def row(self) -> dict[str, Any]:
        record, terms, unknown = self.record, self.baseline.terms, Estimate(np.nan, np.nan, np.nan)
        s, tau = self.clustering or (unknown, unknown)

        def with_interval(name: str, values: Any) -> dict[str, float]:
            return dict(zip([name, f"{name}_low", f"{name}_high"], values, strict=True))

        return {
            **with_interval("rate", [self.level.rate, *self.level.interval]),
            "rate_basis": self.level.basis,
            **with_interval("cluster_size", s),
            **with_interval("tau", tau),
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
            "model": "shot noise" if self.clustering else "Poisson",
            "tau_identified": tau.low > 0 and tau.high < np.inf,
            "converged": record.baseline.solution[1] and self.baseline.solution[1],
            "trend": bool(terms["trend"].size or np.ptp(record.steps)),
            "season": bool(terms["season"].size),
            "weekday": has_weekdays(record.periods, record.counts),
            "month_end": bool(terms["month_end"].size),
            "ceased": record.silence >= notes.CEASED,
        }


class FrequencyFit:
    """The frequencies fitted to counts by period and category.

    ``recorded`` has, by category and period, the share of the losses that a higher threshold then
    let through.
    """

    def __init__(
        self,
        observed: pd.DataFrame,
        periods: Periods,
        rate_level: str,
        recorded: Mapping[str, Array],
        histories: int = HISTORIES,
    ) -> None:
        self.observed, self.periods = observed, periods
        self.rate_level, self.recorded = rate_level, recorded
        counts = {str(k): x.to_numpy(float) * (periods.exposure > 0) for k, x in observed.items()}
        if names := [name for name, x in counts.items() if not x.any()]:
            raise ValueError(
                f"exposure must be above 0 for some loss of each category, got 0 for every loss "
                f"of {listed(names)}"
            )
        self.bank, records = find_records(counts, periods, rate_level == "falling", recorded)
        histories = max(histories, PER_CATEGORY * len(records))
        p_values = np.array([poisson_p_value(x.baseline, histories) for x in records.values()])
        tests = zip(records.items(), p_values, false_discovery(p_values), strict=True)
        self.categories = {name: CategoryFit(x, p, q, rate_level) for (name, x), p, q in tests}

    @cached_property
    def total(self) -> Draws:
        """Of s and τ for the counts of all categories together."""
        fits = self.categories.values()
        series = count_series(pooled([x.record for x in fits]))
        return series.draws(shown=any(x.clustering for x in fits))

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame([x.row() for x in self.categories.values()], self.observed.columns)
        mean_rate = self.observed[self.periods.exposure > 0].sum() / self.periods.years
        return pd.DataFrame({"events": self.observed.sum(), "mean_rate": mean_rate}).join(rows)

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        records = {name: x.record for name, x in self.categories.items()}
        table = self.table.assign(latest=[x.level.latest for x in self.categories.values()])
        return (
            *notes.on_window(self.periods, self.observed),
            *notes.on_records(self.bank, records),
            *notes.on_rates(table, self.rate_level),
            *notes.on_clustering(table, self.periods.unit),
        )

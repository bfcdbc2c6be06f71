"""From counts by period to a frequency model for each category."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.text import Note, listed
from ..._base.validate import Array
from ..._model import Poisson, ShotNoise
from . import notes
from .category import CategoryFit
from .clustering import can_test, coarse_grid, fit_clustering, poisson_p_value
from .level import fit_level
from .periods import Periods
from .record import find_records
from .weights import false_discovery

RATE_LEVELS = ("current", "falling", "average")


class FrequencyFit:
    """The frequencies fitted to counts by period and category.

    Rates are a year, τ is in years, and intervals are at 95%. The test for clustering simulates
    up to ``histories`` Poisson records, or more if the categories are many. ``recorded`` has, by
    category and period, the share of the losses that a higher threshold then let through.
    """

    def __init__(
        self,
        observed: pd.DataFrame,
        periods: Periods,
        rate_level: str,
        recorded: Mapping[str, Array] | None = None,
        histories: int = 1000,
    ) -> None:
        check_rate_level(rate_level)
        self.recorded = recorded or {}
        self.observed, self.periods, self.rate_level = observed, periods, rate_level
        counts = {str(k): x.to_numpy(float) * (periods.exposure > 0) for k, x in observed.items()}
        if names := [name for name, x in counts.items() if not x.any()]:
            raise ValueError(
                f"exposure must be above 0 for some loss of each category, got 0 for every loss "
                f"of {listed(names)}"
            )
        self.bank, records, self._notes = find_records(
            counts, periods, rate_level == "falling", self.recorded
        )

        baselines = [record.baseline for record in records.values()]
        grids = [coarse_grid(x) for x in baselines]
        most = max(histories, 25 * sum(map(can_test, baselines))) - 1  # so one can stand out alone
        p_values = np.array([poisson_p_value(*x, most) for x in zip(baselines, grids, strict=True)])
        tests = zip(records.items(), grids, p_values, false_discovery(p_values), strict=True)
        self.categories: dict[str, CategoryFit] = {}
        for (name, record), grid, p, adjusted in tests:
            shown = bool(adjusted <= 0.05)
            clustering = fit_clustering(record.baseline, grid, shown)
            level = fit_level(record, clustering, shown, rate_level)
            self.categories[name] = CategoryFit(record, p, adjusted, shown, clustering, level)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a category. ``rate`` is the level that capital uses and ``cluster_size`` is aτ.

        A bound that the data do not give is 0 or ``inf``; what is not estimated is NaN.
        """
        rows = pd.DataFrame([x.row() for x in self.categories.values()], self.observed.columns)
        mean_rate = self.observed[self.periods.exposure > 0].sum() / self.periods.years
        return pd.DataFrame({"events": self.observed.sum(), "mean_rate": mean_rate}).join(rows)

    @property
    def frequencies(self) -> dict[str, Poisson | ShotNoise]:
        return {name: fit.frequency for name, fit in self.categories.items()}

    @property
    def expected(self) -> pd.DataFrame:
        """The counts that exposure, and whichever changes and patterns were shown, would give."""
        columns = np.column_stack([fit.expected for fit in self.categories.values()])
        return pd.DataFrame(columns, self.observed.index, self.observed.columns)

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        return (
            *notes.on_window(self.periods, self.observed),
            *self._notes,
            *notes.on_rates(self.table, self.categories, self.rate_level),
            *notes.on_clustering(self.table, self.categories, self.periods.unit),
        )


def check_rate_level(rate_level: Any) -> None:
    if not isinstance(rate_level, str) or rate_level not in RATE_LEVELS:
        raise ValueError(f"rate_level must be one of {[*RATE_LEVELS]}, got {rate_level!r}")

"""Everything fitted to one category's dates, as a table row, as a model and as warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.text import Note
from ..._base.validate import Array
from ..._model import Poisson, ShotNoise
from .baseline import Baseline
from .clustering import Clustering
from .histories import Process
from .level import Level
from .record import CEASED, Record


@dataclass(frozen=True, eq=False)
class CategoryFit:
    record: Record
    p_value: float
    p_adjusted: float
    shown: bool  # whether clustering is
    clustering: Clustering
    level: Level

    @property
    def baseline(self) -> Baseline:
        """The generous one."""
        return self.record.baseline

    @property
    def events(self) -> int:
        return int(self.baseline.counts.sum())

    @property
    def taus(self) -> Array:
        """The draws of the memory, in years."""
        return self.clustering.memories * self.baseline.periods.width

    @property
    def frequency(self) -> Poisson | ShotNoise:
        if not self.shown:
            return Poisson(self.level.rate)
        size, tau = self.clustering.size, self.clustering.memory * self.baseline.periods.width
        return ShotNoise(a=size / tau, tau=tau, gamma=self.level.rate / size)

    @property
    def process(self) -> Process:
        if not self.shown:
            return Process(self.baseline.mean)
        return Process(self.baseline.mean, self.clustering.size, self.clustering.memory)

    @property
    def expected(self) -> Array:
        """The count by period. Where the fit left one out, it is what reporting so far gives."""
        periods, fitted = self.record.periods, self.level.baseline.by_period
        return np.where(fitted, fitted, self.level.latest * periods.lengths * periods.exposure)

    def row(self) -> dict[str, Any]:
        fit, level, record = self.clustering, self.level, self.record
        known = 1 if self.shown else np.nan
        size = np.r_[fit.size, fit.size_interval] * known
        tau = np.r_[fit.memory, fit.memory_interval] * record.window.width * known

        def with_interval(name: str, values: Any) -> dict[str, float]:
            return dict(zip([name, f"{name}_low", f"{name}_high"], values, strict=True))

        return {
            **with_interval("rate", [level.rate, *level.interval]),
            "rate_basis": level.basis,
            **with_interval("cluster_size", size),
            **with_interval("tau", tau),
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
            "model": "shot noise" if self.shown else "Poisson",
            "tau_identified": bool(tau[1] > 0 and tau[2] < np.inf),
            "converged": self.baseline.converged
            and level.baseline.converged
            and (fit.converged or not self.shown),
            "trend": level.shows("trend") or bool(np.ptp(record.steps)),
            "season": level.shows("season"),
            "weekday": bool(np.ptp(record.weekdays)),
            "month_end": level.shows("month_end"),
            "ceased": record.silence >= CEASED,
        }

    def warnings(self) -> Iterator[Note]:
        """What a reader must know of this category, each to follow its name and a colon."""
        fit = self.clustering
        if not (self.baseline.converged and self.level.baseline.converged):
            text = "the fit of trend and season did not converge, so its figures are unreliable."
            yield Note(text, "timing", 0.5)
        if not self.shown:
            if self.p_value <= 0.05:
                yield Note(
                    f"there is a sign of clustering (p = {self.p_value:.2g}), but no more than "
                    "chance gives among this many categories. It is kept as Poisson.",
                    "timing",
                    0.05,
                )
            return
        if not fit.converged:
            yield Note(
                "the clustering fit did not converge: its best point lies on the edge of the "
                "range searched, and capital uses that point.",
                "timing",
                0.3,
            )
        if np.isinf(fit.memory_interval[1]):
            yield Note(
                "the memory τ is not identified. Its swings may be as slow as the history is "
                "long, so they cannot be told from a trend or a change in reporting, and cluster "
                "size has no upper bound.",
                "timing",
                0.2,
            )
        elif not fit.memory_interval[0]:
            yield Note(
                f"the memory τ is not identified. Losses come in bursts too short to time by the "
                f"{self.record.window.unit}; the size of the bursts, which is what matters over a "
                "year, is estimated. Check whether one event was entered as several.",
                "timing",
                0.1,
            )

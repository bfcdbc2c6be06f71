"""The law of the total by simulation, for negative c, where the floor at ν = 0 has no transform."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._base.validate import Array
from .._model import Model, timing_of
from .._simulation import simulate

MAX_WINDOWS = 1_000_000
MIN_WINDOWS = 10_000
MAX_DRAWS = 5e7  # shocks and losses
MIN_BEYOND = 10  # windows on either side of a quantile
_BATCHES = 40
_T95 = float(special.stdtrit(_BATCHES - 1, 0.975))


def _margin(series: Any) -> Any:
    """Half the 95% interval of a mean along the first axis. Batches absorb serial correlation."""
    means = series.reshape(_BATCHES, -1, *series.shape[1:]).mean(axis=1)
    return _T95 * means.std(axis=0, ddof=1) / math.sqrt(_BATCHES)


class Sampling:
    """Answers from one run of consecutive windows. Each error is half a 95% interval."""

    method = "simulation"
    approximation = 0.0

    def __init__(self, model: Model, window: float, rtol: float, seed: int) -> None:
        self._model = model
        self._window = window
        self.rtol = rtol
        self._seed = seed
        timing = timing_of(model)
        shocks = (timing.gamma.sum() + timing.opposite_jumps.sum()) * window
        draws = timing.counts(window).sum() + shocks
        affordable = min(MAX_DRAWS / (draws + 4 * len(model.categories)), MAX_WINDOWS)
        self._size = int(affordable) // _BATCHES * _BATCHES
        memory = max(timing.tau[timing.gamma > 0].max(), model.swing.tau if model.swing else 0)
        needed = max(MIN_WINDOWS, 10 * _BATCHES * memory / window)
        if self._size < needed:
            raise ValueError(
                f"model: negative c needs a simulation of {needed:,.0f} windows or more, and with "
                f"window={window:g} the limit is {self._size:,}; call simulate() for a longer run"
            )
        self._infinite = np.isinf(model.mean().to_numpy())

    @property
    def message(self) -> str:
        return (
            f"Negative c has no exact transform, so this is a simulation of {self._size:,} "
            "windows. interval() is a 95% confidence interval, and error() its relative reach."
        )

    @cached_property
    def _parts(self) -> Array:
        return simulate(self._model, self._size * self._window, self._window, self._seed).to_numpy()

    @cached_property
    def _totals(self) -> Array:
        return self._parts.sum(axis=1)

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self._totals)

    def _quantile(self, level: float) -> float:
        return float(self._sorted[min(max(math.ceil(level * self._size), 1), self._size) - 1])

    def interval(self, level: float) -> tuple[float, float]:
        if min(level, 1 - level) * self._size < MIN_BEYOND * (1 - 1e-9):
            edge = MIN_BEYOND / self._size
            raise ValueError(
                f"level must be from {edge:.2g} to 1 - {edge:.2g} for a simulation of "
                f"{self._size:,} windows, got {level!r}"
            )
        independent = _T95 * math.sqrt(level * (1 - level) / self._size)
        margin = max(_margin(self._totals > self._quantile(level)), independent)
        return self._quantile(level - margin), self._quantile(level + margin + 1 / self._size)

    def value_at_risk(self, level: float) -> tuple[float, float]:
        low, high = self.interval(level)
        value = self._quantile(level)
        reach = max(high - value, value - low)
        return value, reach / value if value else math.inf if reach else 0.0

    def expected_shortfall(self, level: float) -> tuple[float, float]:
        value, error = self._shortfall(level)
        return (math.inf, 0.0) if self._infinite.any() else (value, error)

    def shares(self, level: float) -> tuple[Array, float]:
        value = self.value_at_risk(level)[0]
        above = self._totals > value
        tied = self._totals == value
        weights = (above + tied * (1 - level - above.mean()) / tied.mean()) / (1 - level)
        shares = weights @ self._parts / self._size
        return np.where(self._infinite, np.inf, shares), self._shortfall(level)[1]

    def _shortfall(self, level: float) -> tuple[float, float]:
        value = self.value_at_risk(level)[0]
        excess = np.maximum(self._totals - value, 0) / (1 - level)
        shortfall = value + float(excess.mean())
        margin = float(_margin(excess))
        return shortfall, margin / shortfall if margin else 0.0

    def cdf(self, x: Array) -> tuple[Array, float]:
        """The error is the largest margin in probability, which is the one at the median."""
        p = np.searchsorted(self._sorted, x, side="right") / self._size
        return p, float(_margin(self._totals > self._quantile(0.5)))

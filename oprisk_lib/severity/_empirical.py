"""A fitted severity: the observed amounts up to a start, and a tail beyond it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._base.validate import Array, non_negative, positive
from ._base import Severity
from ._scipy import as_severity


@dataclass(frozen=True)
class Empirical(Severity):
    """A table of amounts, and above the last of them a loss from ``tail``.

    A loss exceeds ``amounts[i]`` with the probability exp(−``hazards[i]``). Between two rows, the
    hazard is linear in the logarithm of the amount. An amount that is repeated is an atom.
    """

    amounts: tuple[float, ...]
    hazards: tuple[float, ...]
    tail: Severity

    def __post_init__(self) -> None:
        amounts = _column("amounts", self.amounts, positive)
        hazards = _column("hazards", self.hazards, non_negative)
        vars(self).update(amounts=amounts, hazards=hazards, tail=as_severity(self.tail))
        if len(amounts) != len(hazards) or hazards[0] != 0 or len({*hazards}) < len(hazards):
            raise ValueError(
                f"hazards must rise from 0, with one for each of the {len(amounts)} amounts, "
                f"got {hazards!r:.200}"
            )
        if self.tail.cdf(amounts[-1]) > 1e-9:
            raise ValueError(f"tail must lie above {amounts[-1]!r}, got {self.tail!r}")

    @cached_property
    def _logs(self) -> Array:
        return np.log(self.amounts)

    def _hazard(self, x: Array) -> Array:
        """That of the table, which stays level past its end."""
        return np.interp(np.log(x), self._logs, self.hazards, left=0)

    def _row(self, x: Array) -> Any:
        return np.searchsorted(self.amounts[1:-1], x, side="right")

    def _logsf(self, x: Array) -> Array:
        return self.tail._logsf(x) - self._hazard(x)

    def _logpdf(self, x: Array) -> Array:
        slopes = np.diff(self.hazards) / np.diff(self._logs)
        body = np.where(x < self.amounts[0], -np.inf, np.log(slopes[self._row(x)] / x))
        return np.where(x < self.amounts[-1], body, self.tail._logpdf(x)) - self._hazard(x)

    def _quantile(self, logsf: Array) -> Array:
        result = np.exp(np.interp(-logsf, self.hazards, self._logs))
        result = result.clip(self.amounts[0], self.amounts[-1])
        beyond = -logsf > self.hazards[-1]
        result[beyond] = self.tail._quantile(logsf[beyond] + self.hazards[-1])
        return result

    def _knots(self) -> Array:
        return np.r_[self.amounts, self.tail._knots()]

    def _uncapped(self) -> tuple[Severity, float]:
        tail, cap = self.tail._uncapped()
        return self if np.isinf(cap) else replace(self, tail=tail), cap

    def _moment(self, order: int) -> float:
        start = self.amounts[-1]
        above = self.tail.moment(order) - np.power(start, order)
        return self.limited_moment(start, order) + np.exp(-self.hazards[-1]) * above

    def _limited(self, x: Array, order: int) -> Array:
        amounts = np.array(self.amounts)
        hazards = np.array(self.hazards)

        def from_row(i: Any, to: Array, hazard: Array) -> Array:
            """The integral of n sⁿ⁻¹ P(S > s) from a row, over which P is a power of s."""
            t = order * np.log(to / amounts[i])
            rise = hazard - hazards[i]
            return amounts[i] ** order * np.exp(-hazards[i]) * t * special.exprel(t - rise)

        steps = from_row(np.arange(len(amounts) - 1), amounts[1:], hazards[1:])
        at_rows = np.cumsum(np.r_[amounts[0] ** order, steps])

        result = x**order
        body = (x > amounts[0]) & (x <= amounts[-1])
        rows = self._row(x[body])
        result[body] = at_rows[rows] + from_row(rows, x[body], self._hazard(x[body]))
        beyond = x > amounts[-1]
        above = self.tail._limited(x[beyond], order) - amounts[-1] ** order
        result[beyond] = at_rows[-1] + np.exp(-hazards[-1]) * above
        return result


def _column(name: str, values: Any, check: Any) -> tuple[float, ...]:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) < 2:
        raise ValueError(f"{name} must be a list of two numbers or more, got {values!r:.200}")
    column = tuple(check(f"each of {name}", x) for x in values)
    if sorted(column) != list(column):
        raise ValueError(f"{name} must be in rising order, got {column!r:.200}")
    return column

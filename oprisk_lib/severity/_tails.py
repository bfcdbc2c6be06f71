"""Severities whose far tail was set by judgement: capped, or stretched to meet a scenario."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.validate import Array, check_fields, positive
from ._base import Severity
from ._scipy import as_severity


@dataclass(frozen=True)
class capped(Severity):
    """A loss from ``law``, cut to ``cap`` if it is larger: :math:`\\min(S, \\text{cap})`.

    Every moment is finite. Larger losses are not dropped: their probability sits on the cap.

    Example:
        >>> law = op.severity.capped(op.severity.gpd(1, 10), cap=1000)
        >>> round(law.mean(), 2)
        46.15
    """

    law: Severity
    cap: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", as_severity(self.law))
        check_fields(self, cap=positive)

    def _logsf(self, x: Array) -> Array:
        return np.where(x < self.cap, self.law._logsf(x), -np.inf)

    def _logpdf(self, x: Array) -> Array:
        return np.where(x < self.cap, self.law._logpdf(x), -np.inf)

    def _quantile(self, logsf: Array) -> Array:
        return np.minimum(self.law._quantile(logsf), self.cap)

    def _moment(self, order: int) -> float:
        return self.law.limited_moment(self.cap, order)

    def _limited(self, x: Array, order: int) -> Array:
        return self.law._limited(np.minimum(x, self.cap), order)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return np.minimum(self.law._draw(rng, size), self.cap)

    def _unit(self) -> int:
        unit = self.law._unit()
        return math.gcd(unit, int(self.cap)) if unit and self.cap.is_integer() else 0

    def _knots(self) -> Array:
        return np.minimum(np.append(self.law._knots(), self.cap), self.cap)

    def _uncapped(self) -> tuple[Severity, float]:
        law, cap = self.law._uncapped()
        return law, min(cap, self.cap)


def split_cap(law: Severity) -> tuple[Severity, float]:
    """A law without its cap, and that cap, or ``inf``. The cap may lie inside another law."""
    return law._uncapped()


@dataclass(frozen=True)
class Stretched(Severity):
    """A loss from ``law``, multiplied by ``factor`` if it is above ``end``.

    Below ``start`` nothing changes. In between, the logarithm of the multiplier grows in step with
    that of the loss. So the far tail keeps its shape, and the same moments exist.
    """

    law: Severity
    start: float
    end: float
    factor: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", as_severity(self.law))
        check_fields(self, start=positive, end=positive, factor=positive)
        if not self.start < min(self.end, self.end * self.factor):
            raise ValueError(
                f"start must be below both end and end * factor, got {self.start!r} with "
                f"end={self.end!r} and factor={self.factor!r}"
            )

    def _forward(self, x: Array) -> Array:
        return x * self.factor ** np.interp(np.log(x), np.log([self.start, self.end]), [0, 1])

    def _back(self, x: Array) -> Array:
        ends = np.log([self.start, self.end * self.factor])
        return x / self.factor ** np.interp(np.log(x), ends, [0, 1])

    def _logsf(self, x: Array) -> Array:
        return self.law._logsf(self._back(x))

    def _logpdf(self, x: Array) -> Array:
        before = self._back(x)
        power = 1 + math.log(self.factor, self.end / self.start)
        slope = np.where(before < self.end, power, 1) * x / before
        return self.law._logpdf(before) - np.log(np.where(x > self.start, slope, 1))

    def _quantile(self, logsf: Array) -> Array:
        return self._forward(self.law._quantile(logsf))

    def _knots(self) -> Array:
        return self._forward(np.r_[self.start, self.end, self.law._knots()])

    def _uncapped(self) -> tuple[Severity, float]:
        law, cap = self.law._uncapped()
        if math.isinf(cap):
            return self, cap
        return replace(self, law=law), self._forward(np.array(cap)).item()

    def _moment(self, order: int) -> float:
        beyond = max(self.law.moment(order) - self.law.limited_moment(self.end, order), 0)
        return self.limited_moment(self.end * self.factor, order) + self.factor**order * beyond

"""Severities made from others: truncated, spliced or shifted."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.validate import Array, check_fields, non_negative, number, positive
from ._base import Severity
from ._scipy import as_severity

# A closed form that subtracts is used only while it magnifies rounding by less than this.
_MOST_CANCELLATION = 100


@dataclass(frozen=True)
class truncated(Severity):
    """The law of a loss from ``base``, given that it is ``threshold`` or more.

    With :math:`u` the threshold, :math:`P(S > x) = P_0(S > x) / P_0(S \\ge u)` for
    :math:`x \\ge u`. Amounts stay whole: the threshold is not a deductible.

    Example:
        >>> law = op.severity.truncated(op.severity.gamma(1, 10), threshold=5)
        >>> round(law.mean(), 2)
        15.0
    """

    base: Severity
    threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "base", as_severity(self.base))
        check_fields(self, threshold=non_negative)
        if not self._log_mass > -math.inf:
            raise ValueError(
                f"threshold must leave {self.base!r} some probability above it, "
                f"got {self.threshold!r}"
            )

    @cached_property
    def _log_mass(self) -> float:
        """Taken just below the threshold, so that an atom on it counts."""
        return self.base.logsf(math.nextafter(self.threshold, -1))

    def _logsf(self, x: Array) -> Array:
        above = np.minimum(self.base._logsf(x) - self._log_mass, 0)
        return np.where(x < self.threshold, 0.0, above)

    def _logpdf(self, x: Array) -> Array:
        return np.where(x < self.threshold, -np.inf, self.base._logpdf(x) - self._log_mass)

    def _quantile(self, logsf: Array) -> Array:
        return np.maximum(self.base._quantile(logsf + self._log_mass), self.threshold)

    def _unit(self) -> int:
        return self.base._unit()

    def _uncapped(self) -> tuple[Severity, float]:
        base, cap = self.base._uncapped()
        return self if math.isinf(cap) else replace(self, base=base), cap

    def _knots(self) -> Array:
        inherited = self.base._knots()
        return np.r_[self.threshold, super()._knots(), inherited[inherited > self.threshold]]

    def _moment(self, order: int) -> float:
        whole = self.base.moment(order)
        if math.isinf(whole):
            return whole
        above = whole - self.base.limited_moment(self.threshold, order)
        if above * _MOST_CANCELLATION > whole:
            return np.power(self.threshold, order) + above * np.exp(-self._log_mass)
        # So little of the moment lies above the threshold that the integral dies away quickly.
        far = self.isf(np.geomspace(1e-3, 1e-300, 100))
        top = far[far < 1e300 ** (1 / order)].max(initial=self.threshold)
        return self.limited_moment(top, order)

    def _limited(self, x: Array, order: int) -> Array:
        u = self.threshold
        mass = math.exp(self._log_mass)
        below = self.base.limited_moment(u, order)
        if not below < _MOST_CANCELLATION * mass * np.power(u, order):
            return super()._limited(x, order) if u else self.base._limited(x, order)
        above = (self.base._limited(x, order) - below) / mass
        return np.where(x <= u, x**order, np.power(u, order) + above)


@dataclass(frozen=True)
class Shifted(Severity):
    """``start`` plus a loss from ``excess``. ``Shifted(gpd(k, k * u), u)`` is a Pareto law."""

    excess: Severity
    start: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "excess", as_severity(self.excess))
        check_fields(self, start=positive)

    def _logsf(self, x: Array) -> Array:
        return self.excess.logsf(x - self.start)

    def _logpdf(self, x: Array) -> Array:
        return self.excess.logpdf(x - self.start)

    def _quantile(self, logsf: Array) -> Array:
        return self.start + self.excess._quantile(logsf)

    def _knots(self) -> Array:
        return self.start + np.r_[0, self.excess._knots()]

    def _uncapped(self) -> tuple[Severity, float]:
        excess, cap = self.excess._uncapped()
        return self if math.isinf(cap) else replace(self, excess=excess), self.start + cap

    def _binomial(self, order: int) -> list[tuple[int, float]]:
        """Each power of the excess in (start + excess)ⁿ, with its coefficient."""
        powers = range(1, order + 1)
        return [(j, math.comb(order, j) * np.power(self.start, order - j)) for j in powers]

    def _moment(self, order: int) -> float:
        terms = (weight * self.excess.moment(j) for j, weight in self._binomial(order))
        return np.power(self.start, order) + sum(terms)

    def _limited(self, x: Array, order: int) -> Array:
        over = np.maximum(x - self.start, 0)
        terms = (weight * self.excess._limited(over, j) for j, weight in self._binomial(order))
        return np.minimum(x, self.start) ** order + sum(terms)


@dataclass(frozen=True)
class spliced(Severity):
    """A ``body`` up to the amount ``at``, and a ``tail``, usually :class:`gpd`, beyond it.

    With probability ``tail_probability`` a loss is ``at`` plus a draw from ``tail``. Otherwise
    it comes from ``body``, given that it is no more than ``at``. The density may jump there.

    Example:
        >>> body, tail = op.severity.lognormal(0, 1), op.severity.gpd(0.5, 4)
        >>> round(op.severity.spliced(body, tail, at=5, tail_probability=0.1).sf(5), 2)
        0.1
    """

    body: Severity
    tail: Severity
    at: float
    tail_probability: float

    def __post_init__(self) -> None:
        vars(self).update(body=as_severity(self.body), tail=as_severity(self.tail))
        check_fields(
            self,
            at=positive,
            tail_probability=lambda name, p: number(
                name, p, "a number above 0 and below 1", lambda x: 0 < x < 1
            ),
        )
        if not self.body.cdf(self.at) > 1e-300:
            raise ValueError(
                f"at must leave {self.body!r} some probability below it, got {self.at!r}"
            )

    @cached_property
    def _weight(self) -> float:
        """What the body's own probabilities are multiplied by."""
        return (1 - self.tail_probability) / self.body.cdf(self.at)

    @cached_property
    def _upper(self) -> Shifted:
        return Shifted(self.tail, self.at)

    def _logsf(self, x: Array) -> Array:
        below = np.log1p(-self._weight * self.body.cdf(np.minimum(x, self.at)))
        above = math.log(self.tail_probability) + self._upper._logsf(x)
        return np.where(x < self.at, below, above)

    def _logpdf(self, x: Array) -> Array:
        below = math.log(self._weight) + self.body._logpdf(x)
        above = math.log(self.tail_probability) + self._upper._logpdf(x)
        return np.where(x <= self.at, below, above)

    def _quantile(self, logsf: Array) -> Array:
        beyond = logsf - math.log(self.tail_probability)
        tail = beyond < 0
        result = np.empty_like(logsf)
        result[tail] = self._upper._quantile(beyond[tail])
        within = np.minimum(-np.expm1(logsf[~tail]) / self._weight, 1)
        result[~tail] = np.minimum(self.body.ppf(within), self.at)
        return result

    def _knots(self) -> Array:
        body = self.body._knots()
        return np.r_[super()._knots(), body[body < self.at], self._upper._knots()]

    def _uncapped(self) -> tuple[Severity, float]:
        tail, cap = self.tail._uncapped()
        return self if math.isinf(cap) else replace(self, tail=tail), self.at + cap

    def _moment(self, order: int) -> float:
        above = self._upper.moment(order) - np.power(self.at, order)
        return self.limited_moment(self.at, order) + self.tail_probability * above

    def _limited(self, x: Array, order: int) -> Array:
        tail = x > self.at
        result = np.empty_like(x)
        within = np.append(x[~tail], self.at)
        if self._weight < _MOST_CANCELLATION:
            body = self.body._limited(within, order)
            below = self._weight * body + (1 - self._weight) * within**order
        else:
            below = super()._limited(within, order)
        above = self._upper._limited(x[tail], order) - np.power(self.at, order)
        result[~tail] = below[:-1]
        result[tail] = below[-1] + self.tail_probability * above
        return result

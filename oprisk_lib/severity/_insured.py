"""Insurance of each loss, and the order in which a swing, a cap and a policy act on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base.validate import Array, check_fields, non_negative
from ._base import Severity
from ._scipy import as_severity

Limited = Callable[[Any, int], Array]  # E[min(S, x)ⁿ], given x and n


@dataclass(frozen=True)
class insured(Severity):
    """What the bank keeps of a loss from ``law``, if a policy pays up to ``limit`` of each loss
    above the ``deductible``: :math:`\\min(S, d) + \\max(S - d - l, 0)`.

    Under a swing the policy applies to the loss as it is paid, unless this law is only a
    part of a spliced or truncated one. There is no yearly aggregate limit.

    Example:
        >>> law = op.severity.insured(op.severity.gpd(0.5, 10), deductible=20, limit=100)
        >>> round(law.mean(), 2)
        12.86
    """

    law: Severity
    deductible: float = 0
    limit: float = math.inf

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", as_severity(self.law))
        check_fields(self, deductible=non_negative, limit=_limit)

    def _gross(self, x: Array) -> Array:
        """The largest loss that leaves x."""
        return np.where(x < self.deductible, x, x + self.limit)

    def _logsf(self, x: Array) -> Array:
        return self.law._logsf(self._gross(x))

    def _logpdf(self, x: Array) -> Array:
        gross = self._gross(x)
        return np.where(gross < np.inf, self.law._logpdf(gross), -np.inf)

    def _quantile(self, logsf: Array) -> Array:
        return retained(self.law._quantile(logsf), self.deductible, self.limit)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return retained(self.law._draw(rng, size), self.deductible, self.limit)

    def _moment(self, order: int) -> float:
        return self._limited(np.array([np.inf]), order)[0]

    def _limited(self, x: Array, order: int) -> Array:
        return _net(self, self.law.limited_moment, x, order)

    def _unit(self) -> int:
        terms = [x for x in (self.law._unit(), self.deductible, self.limit) if x < math.inf]
        whole = terms[0] and not any(x % 1 for x in terms)
        return math.gcd(*map(int, terms)) if whole else 0

    def _knots(self) -> Array:
        return retained(np.append(self.law._knots(), self.deductible), self.deductible, self.limit)

    def _uncapped(self) -> tuple[Severity, float]:
        law, cap = self.law._uncapped()
        if math.isinf(self.limit):
            return law, min(cap, self.deductible)
        return replace(self, law=law), float(retained(cap, self.deductible, self.limit))


def _limit(name: str, value: Any) -> float:
    return math.inf if value is None or value == math.inf else non_negative(name, value)


def retained(amounts: Any, deductible: float, limit: float) -> Array:
    """What a policy leaves of each amount."""
    beyond = np.maximum(amounts - deductible - limit, 0) if limit < math.inf else 0
    return np.minimum(amounts, deductible) + beyond


def _net(policy: insured, gross: Limited, x: Array, order: int) -> Array:
    """E[min(X, x)ⁿ] of what is kept. Above d + l that is S − l, so expand (S − l)ⁿ."""
    below = gross(np.minimum(x, policy.deductible), order)
    if math.isinf(policy.limit):
        return below
    exhausted = np.array([policy.deductible + policy.limit])
    above = 0.0 * below
    for j in range(1, order + 1):
        layer = gross(x + policy.limit, j) - gross(exhausted, j)
        with np.errstate(invalid="ignore"):
            above += math.comb(order, j) * np.power(-policy.limit, order - j) * layer
    above[np.isinf(layer)] = np.inf
    return below + np.where(x > policy.deductible, above.clip(0), 0)


class Terms:
    """A law, split into the ``size`` that a swing multiplies and what then happens to the loss."""

    def __init__(self, law: Severity) -> None:
        self.size, self.cap = law._uncapped()
        self.policies: list[insured] = []
        while isinstance(self.size, insured):
            self.policies.insert(0, self.size)
            self.size = self.size.law

    def paid(self, amounts: Array) -> Array:
        for policy in self.policies:
            amounts = retained(amounts, policy.deductible, policy.limit)
        return np.minimum(amounts, self.cap)

    def limited(self, gross: Limited, x: Array, order: int = 1) -> Array:
        """The limited moments of what is paid, from those of the loss."""
        for policy in self.policies:
            gross = partial(_net, policy, gross)
        return gross(np.minimum(x, self.cap), order)

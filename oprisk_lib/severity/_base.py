"""What every severity can do, built on the few functions that each law supplies."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.sums import random_sums
from .._base.validate import Array, whole

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def _evaluate(function: Callable[[Array], Array], x: ArrayLike) -> Any:
    """Apply a function of 1-d arrays to a number or an array of any shape."""
    values = np.asarray(x, dtype=float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        result = function(values.ravel()).reshape(values.shape)
    return float(result) if result.ndim == 0 else result


def _probabilities(p: ArrayLike) -> Array:
    values = np.asarray(p, dtype=float)
    outside = values[~((values >= 0) & (values <= 1))]
    if outside.size:
        raise ValueError(f"p must be from 0 to 1, got {outside[0]}")
    return values


class Severity(ABC):
    """The law of one loss :math:`S \\ge 0`. Methods take a number or an array."""

    @abstractmethod
    def _logsf(self, x: Array) -> Array: ...

    @abstractmethod
    def _logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, logsf: Array) -> Array:
        """Invert ``_logsf``. The logarithm keeps both tails accurate."""

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    def moment(self, order: int) -> float:
        """:math:`E[S^n]`, or ``inf`` where it does not exist."""
        with np.errstate(over="ignore"):
            return float(self._moment(whole("order", order)))

    def mean(self) -> float:
        """:math:`E[S]`, or ``inf``."""
        return self.moment(1)

    def var(self) -> float:
        """The variance, or ``inf``."""
        second = self.moment(2)
        return second if math.isinf(second) else max(second - self.mean() ** 2, 0.0)

    def logsf(self, x: ArrayLike) -> Any:
        """:math:`\\log P(S > x)`."""
        return _evaluate(lambda v: np.where(v < 0, 0.0, self._logsf(np.maximum(v, 0))), x)

    def sf(self, x: ArrayLike) -> Any:
        """:math:`P(S > x)`."""
        return _evaluate(np.exp, self.logsf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """:math:`P(S \\le x)`."""
        return _evaluate(lambda v: 0.0 - np.expm1(v), self.logsf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density."""
        return _evaluate(lambda v: np.where(v < 0, -np.inf, self._logpdf(v)), x)

    def ppf(self, p: ArrayLike) -> Any:
        """The amount that a loss stays within with probability ``p``."""
        return _evaluate(lambda v: self._quantile(np.log1p(-v)), _probabilities(p))

    def isf(self, p: ArrayLike) -> Any:
        """The amount that a loss exceeds with probability ``p``."""
        return _evaluate(lambda v: self._quantile(np.log(v)), _probabilities(p))

    def limited_moment(self, limit: ArrayLike, order: int = 1) -> Any:
        """:math:`E[\\min(S, \\text{limit})^n]`, finite for every finite limit."""
        order = whole("order", order)

        def limited(x: Array) -> Array:
            if not (x >= 0).all():
                raise ValueError(f"limit must be 0 or above, got {x[~(x >= 0)][0]}")
            finite = np.isfinite(x)
            if finite.all():
                return self._limited(x, order)
            return np.where(
                finite, self._limited(np.where(finite, x, 0), order), self.moment(order)
            )

        return _evaluate(limited, limit)

    def rvs(self, size: int, rng: Any = None) -> Array:
        """Draw ``size`` losses. ``rng`` is a seed or a NumPy generator."""
        return self._draw(np.random.default_rng(rng), whole("size", size, least=0))

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return self._quantile(-rng.standard_exponential(size))

    def _sums(self, rng: np.random.Generator, counts: NDArray[np.integer]) -> Array:
        """Draw, for each count, the total of that many losses."""
        return random_sums(counts, lambda size: self._draw(rng, size))[0]

    def _unit(self) -> int:
        """The largest whole number that divides every possible loss, or 0 if there is none."""
        return 0

    def _uncapped(self) -> tuple["Severity", float]:
        """The law before any cap on the whole loss, and that cap."""
        return self, math.inf

    def _knots(self) -> Array:
        """Amounts between which the survival function is smooth and changes little."""
        return self._quantile(-np.concatenate([[0], np.geomspace(1e-12, 1, 80), np.r_[2:80]]))

    def _limited(self, x: Array, order: int) -> Array:
        """Integrate :math:`n s^{n-1} P(S > s)` from 0 to each x, by Gauss-Legendre panels."""
        top = x.max(initial=0.0)
        if top == 0:
            return np.zeros_like(x)
        knots = self._knots()
        knots = knots[(knots > 0) & (knots < top)]
        bottom = knots.min(initial=top)
        ladder = np.geomspace(bottom, top, int(2 * (np.log2(top) - np.log2(bottom))) + 2)
        edges = np.unique(np.concatenate([[0], knots, ladder, x]))
        middle = (edges[1:] + edges[:-1]) / 2
        half = np.diff(edges) / 2
        panels = np.zeros_like(half)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            s = middle + half * node
            panels += weight * order * s ** (order - 1) * np.exp(self._logsf(s))
        return np.concatenate([[0], np.cumsum(panels * half)])[np.searchsorted(edges, x)]


def sum_losses(law: Severity, rng: np.random.Generator, counts: NDArray[np.integer]) -> Array:
    """Draw, for each count, the total of that many losses, by the law's quickest way."""
    return law._sums(rng, counts)


def common_unit(laws: Iterable[Severity]) -> int:
    """The largest whole number that divides every loss of every law, or 0 if there is none."""
    units = [law._unit() for law in laws]
    return math.gcd(*units) if all(units) else 0

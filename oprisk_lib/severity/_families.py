"""The paper's five severity families, under its parameter names, and the unit loss."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._base.validate import Array, check_fields, non_negative, number, positive
from ._base import Severity


@dataclass(frozen=True)
class gamma(Severity):
    """Gamma law with shape ``alpha`` and scale ``beta``: the mean is :math:`\\alpha\\beta`.

    Example:
        >>> law = op.severity.gamma(alpha=20, beta=3)
        >>> round(law.mean(), 2)
        60.0
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        check_fields(self, alpha=positive, beta=positive)

    def _logsf(self, x: Array) -> Array:
        z = x / self.beta
        upper = z > self.alpha
        result = np.empty_like(z)
        result[upper] = np.log(special.gammaincc(self.alpha, z[upper]))
        result[~upper] = np.log1p(-special.gammainc(self.alpha, z[~upper]))
        return result

    def _logpdf(self, x: Array) -> Array:
        z = x / self.beta
        return special.xlogy(self.alpha - 1, z) - z - math.lgamma(self.alpha) - math.log(self.beta)

    def _quantile(self, logsf: Array) -> Array:
        upper = special.gammainccinv(self.alpha, np.exp(logsf))
        lower = special.gammaincinv(self.alpha, -np.expm1(logsf))
        return self.beta * np.where(logsf < -1, upper, lower)

    def _moment(self, order: int) -> float:
        return math.prod(self.beta * (self.alpha + n) for n in range(order))

    def _limited(self, x: Array, order: int) -> Array:
        below = self._moment(order) * special.gammainc(self.alpha + order, x / self.beta)
        return below + (x * special.gammaincc(self.alpha, x / self.beta) ** (1 / order)) ** order

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.beta * rng.standard_gamma(self.alpha, size)

    def _sums(self, rng: np.random.Generator, counts: NDArray[np.integer]) -> Array:
        # Shapes add, so one draw gives a whole total.
        return self.beta * rng.standard_gamma(self.alpha * counts)


@dataclass(frozen=True)
class lognormal(Severity):
    """:math:`\\log S` is normal with mean ``mu`` and standard deviation ``sigma``.

    Example:
        >>> law = op.severity.lognormal(mu=0, sigma=2)
        >>> round(law.mean(), 2)
        7.39
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        check_fields(self, mu=number, sigma=positive)

    def _logsf(self, x: Array) -> Array:
        return special.log_ndtr((self.mu - np.log(x)) / self.sigma)

    def _logpdf(self, x: Array) -> Array:
        log_x = np.log(x)
        z = (log_x - self.mu) / self.sigma
        log_density = -z * z / 2 - log_x - math.log(self.sigma * math.sqrt(2 * math.pi))
        return np.where(x == 0, -np.inf, log_density)

    def _quantile(self, logsf: Array) -> Array:
        return np.exp(self.mu - self.sigma * special.ndtri_exp(logsf))

    def _moment(self, order: int) -> float:
        return np.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def _limited(self, x: Array, order: int) -> Array:
        z = (np.log(x) - self.mu) / self.sigma
        shift = order * self.sigma
        below = np.exp(order * self.mu + shift**2 / 2 + special.log_ndtr(z - shift))
        return below + (x * special.ndtr(-z) ** (1 / order)) ** order

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        z = rng.standard_normal(size)
        z *= self.sigma
        z += self.mu
        return np.exp(z, out=z)


@dataclass(frozen=True)
class gpd(Severity):
    """Generalised Pareto law, :math:`P(S > x) = (1 + kx/\\sigma)^{-1/k}`, with ``k`` ≥ 0.

    The mean is infinite from ``k`` = 1 and the variance from ``k`` = 1/2.

    Example:
        >>> law = op.severity.gpd(k=0.5, sigma=10)
        >>> law.mean(), law.var()
        (20.0, inf)
    """

    k: float
    sigma: float

    def __post_init__(self) -> None:
        check_fields(self, k=non_negative, sigma=positive)

    def _logsf(self, x: Array) -> Array:
        return -np.log1p(self.k * x / self.sigma) / self.k if self.k else -x / self.sigma

    def _logpdf(self, x: Array) -> Array:
        return (1 + self.k) * self._logsf(x) - math.log(self.sigma)

    def _quantile(self, logsf: Array) -> Array:
        return np.expm1(-self.k * logsf) * (self.sigma / self.k) if self.k else -self.sigma * logsf

    def _moment(self, order: int) -> float:
        n = np.arange(1, order + 1)
        return math.inf if order * self.k >= 1 else np.prod(n * self.sigma / (1 - n * self.k))

    def _limited(self, x: Array, order: int) -> Array:
        if order > 1:
            return super()._limited(x, order)
        hazard = -self._logsf(x)
        return self.sigma * hazard * special.exprel((self.k - 1) * hazard)


@dataclass(frozen=True)
class weibull(Severity):
    """Weibull law with scale ``a`` and shape ``b``: :math:`P(S > x) = e^{-(x/a)^b}`.

    Example:
        >>> law = op.severity.weibull(a=5, b=0.5)
        >>> round(law.mean(), 2)
        10.0
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        check_fields(self, a=positive, b=positive)

    def _logsf(self, x: Array) -> Array:
        return -((x / self.a) ** self.b)

    def _logpdf(self, x: Array) -> Array:
        return math.log(self.b / self.a) + special.xlogy(self.b - 1, x / self.a) + self._logsf(x)

    def _quantile(self, logsf: Array) -> Array:
        return self.a * (-logsf) ** (1 / self.b)

    def _moment(self, order: int) -> float:
        return np.exp(order * math.log(self.a) + math.lgamma(1 + order / self.b))

    def _limited(self, x: Array, order: int) -> Array:
        return self._moment(order) * special.gammainc(order / self.b, -self._logsf(x))


@dataclass(frozen=True)
class burr(Severity):
    """Burr XII law, :math:`P(S > x) = (1 + (x/\\alpha)^c)^{-k}`.

    Moments exist for orders below ``c * k``.

    Example:
        >>> law = op.severity.burr(alpha=1, c=2, k=2)
        >>> round(law.mean(), 2)
        0.79
    """

    alpha: float
    c: float
    k: float

    def __post_init__(self) -> None:
        check_fields(self, alpha=positive, c=positive, k=positive)

    def _logsf(self, x: Array) -> Array:
        return -self.k * np.logaddexp(0, self.c * np.log(x / self.alpha))

    def _logpdf(self, x: Array) -> Array:
        rising = math.log(self.k * self.c / self.alpha) + special.xlogy(self.c - 1, x / self.alpha)
        return rising + (1 + 1 / self.k) * self._logsf(x)

    def _quantile(self, logsf: Array) -> Array:
        h = logsf / -self.k
        if h.max(initial=0) < 700:
            return self.alpha * np.expm1(h) ** (1 / self.c)
        return self.alpha * np.exp((h + np.log(-np.expm1(-h))) / self.c)  # exp(h) would overflow

    def _moment(self, order: int) -> float:
        r = order / self.c
        if self.k <= r:
            return math.inf
        return self.k * np.exp(order * math.log(self.alpha) + special.betaln(self.k - r, 1 + r))


@dataclass(frozen=True)
class Unit(Severity):
    """Every loss is 1, so that totals are counts."""

    def _logsf(self, x: Array) -> Array:
        return np.where(x < 1, 0.0, -np.inf)

    def _logpdf(self, x: Array) -> Array:
        return np.where(x == 1, 0.0, -np.inf)

    def _quantile(self, logsf: Array) -> Array:
        return np.ones_like(logsf)

    def _moment(self, order: int) -> float:
        return 1.0

    def _limited(self, x: Array, order: int) -> Array:
        return np.minimum(x, 1) ** order

    def _sums(self, rng: np.random.Generator, counts: NDArray[np.integer]) -> Array:
        return counts.astype(float)

    def _unit(self) -> int:
        return 1

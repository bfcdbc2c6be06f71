"""The families of laws that are weighed, written to work on whole grids of parameters at once.

Every family has the same coordinates, all of them logarithms: its tail *shape*, which categories
pool; the *median* excess of a loss over the tail's start u; and for Burr's law a *form*. The
data fix the median almost regardless of the shape, so the likelihood has no long ridge.

A law is given by its cumulative hazard h(x) = −log P(S > x), which starts from 0 at u.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ... import severity
from ..._base.text import figure, rounded
from ...severity import Severity, Shifted

LN2 = math.log(2)


@dataclass(frozen=True)
class Family(ABC):
    """Methods take the parameters that :meth:`parameters` returns."""

    u: Any  # a number, or an array beside the parameters

    name: ClassVar[str]
    size: ClassVar[int] = 2  # the number of free parameters
    for_tails: ClassVar[bool] = True  # the others add only a form of body, so they start lowest
    shape: ClassVar[str] = "k"  # its field in Prior
    limits: ClassVar[tuple[float, float]] = (0.002, 4)  # of the shapes searched
    offset: ClassVar[float] = 0.3  # the coordinate is log(shape + offset), so that k can near 0
    forms: ClassVar[tuple[tuple[float, float], ...]] = ()  # each one's prior mean and sd

    @classmethod
    def bounds(cls) -> Any:
        """Of the shape's coordinate."""
        return np.log(np.add(cls.limits, cls.offset))

    def parameters(self, shape: Any, *rest: Any) -> tuple[Any, ...]:
        return self._solve(np.exp(shape) - self.offset, *map(np.exp, rest[: 1 + len(self.forms)]))

    def hazard(self, x: Any, *p: Any) -> Any:
        return self._hazard(np.maximum(x, self.u), *p) - self._hazard(self.u, *p)

    def quantile(self, h: Any, *p: Any) -> Any:
        return self._quantile(h + self._hazard(self.u, *p), *p)

    def tail_index(self, *p: Any) -> Any:
        """Moments exist for orders below one over this."""
        return p[0] if self.shape == "k" else 0.0

    def law(self, *p: Any) -> Severity:
        base = self._law(*p)
        return severity.truncated(base, self.u) if self.u else base

    def describe(self, *p: Any) -> str:
        return _described(self._law(*p))

    @abstractmethod
    def _solve(self, *point: Any) -> tuple[Any, ...]:
        """The parameters, given the shape, the median excess and the forms."""

    @abstractmethod
    def _hazard(self, x: Any, *p: Any) -> Any:
        """This and the next two are of the law before truncation."""

    @abstractmethod
    def _quantile(self, h: Any, *p: Any) -> Any: ...

    @abstractmethod
    def _law(self, *p: Any) -> Severity: ...


def _described(law: Severity) -> str:
    return ", ".join(f"{name} = {figure(rounded(x, 3))}" for name, x in vars(law).items())


@cache
def _median_scores() -> tuple[Any, Any]:
    """For a normal law cut off at z: the log distance from z to the median, and that median."""
    z = -np.sinh(np.linspace(-5.5, 16, 4000))
    median = -special.ndtri_exp(special.log_ndtr(-z) - LN2)
    return np.log(median - z), median


class Lognormal(Family):
    name = "lognormal"
    shape = "sigma"
    limits = (0.003, 6)
    offset = 0

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        sigma, median = point
        with np.errstate(divide="ignore"):  # u may be 0
            distance = np.log1p(np.divide(median, self.u)) / sigma
        score = np.interp(np.log(distance), *_median_scores())
        return sigma, np.log(self.u + median) - sigma * score

    def _hazard(self, x: Any, *p: Any) -> Any:
        return -special.log_ndtr((p[1] - np.log(x + 1e-300)) / p[0])

    def _quantile(self, h: Any, *p: Any) -> Any:
        return np.exp(p[1] - p[0] * special.ndtri_exp(-h))

    def _law(self, *p: Any) -> Severity:
        return severity.lognormal(p[1], p[0])


class Constant(Lognormal):
    """One amount every time, as a lognormal too narrow to tell from it. Make it with u = 0."""

    name = "constant"
    size = 1

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        return 1e-7, np.log(point[1])

    def describe(self, *p: Any) -> str:
        return f"amount = {figure(math.exp(p[1]))}"


class Weibull(Family):
    name = "weibull"
    shape = "b"
    limits = (0.07, 50)
    offset = 0

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        b, median = point
        middle = self.u + median
        return b, middle * ((1 - (self.u / middle) ** b) / LN2) ** (1 / b)

    def _hazard(self, x: Any, *p: Any) -> Any:
        return (x / p[1]) ** p[0]

    def _quantile(self, h: Any, *p: Any) -> Any:
        return p[1] * h ** (1 / p[0])

    def _law(self, *p: Any) -> Severity:
        return severity.weibull(p[1], p[0])


class Gamma(Family):
    name = "gamma"
    shape = "alpha"
    limits = (0.05, 2000)
    offset = 0
    for_tails = False

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        # The median is met exactly with no threshold or a far one, and roughly in between.
        alpha, median = point
        near = median / (median + self.u)
        beta = median / (near * special.gammaincinv(alpha, 0.5) + (1 - near) * LN2)
        return alpha, np.maximum(beta, self.u / (alpha + 400))  # or P(S > u) would underflow

    def _hazard(self, x: Any, *p: Any) -> Any:
        # SciPy's upper function is six times slower, and is needed only where it is small.
        alpha, z = np.broadcast_arrays(p[0], x / p[1])
        above = np.asarray(1 - special.gammainc(alpha, z))
        far = above < 0.01
        above[far] = special.gammaincc(alpha[far], z[far])
        return -np.log(above)

    def _quantile(self, h: Any, *p: Any) -> Any:
        return p[1] * special.gammainccinv(p[0], np.exp(-h))

    def _law(self, *p: Any) -> Severity:
        return severity.gamma(*p)


class Gpd(Family):
    """The excess over u is a GPD. With a scale above ku, that is also a truncated GPD."""

    name = "gpd"

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        k, median = point
        return k, median * k / np.expm1(k * LN2)

    def _hazard(self, x: Any, *p: Any) -> Any:
        return np.log1p(p[0] / p[1] * (x - self.u)) / p[0]

    def _quantile(self, h: Any, *p: Any) -> Any:
        return self.u + p[1] / p[0] * np.expm1(p[0] * h)

    def _law(self, *p: Any) -> Severity:
        return severity.gpd(p[0], p[1] - p[0] * self.u)

    def law(self, *p: Any) -> Severity:
        return super().law(*p) if p[1] > p[0] * self.u else Shifted(severity.gpd(*p), self.u)

    def describe(self, *p: Any) -> str:
        if p[1] > p[0] * self.u:
            return super().describe(*p)
        return f"{_described(severity.gpd(*p))}, for the excess over its start"


class Pareto(Gpd):
    name = "pareto"
    size = 1

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        k, median = point
        return k, k * self.u * np.ones_like(median)

    def describe(self, *p: Any) -> str:
        return f"k = {figure(p[0])}"


class Spliced(Gpd):
    """The name under which a GPD is asked for with its start still weighed."""

    name = "spliced"


class Burr(Family):
    """The parameters are the tail index, log α and c."""

    name = "burr"
    size = 3
    limits = (0.02, 4)
    for_tails = False
    forms = ((0.0, 0.6),)  # c is within a factor of about 3 of the GPD's 1

    def _solve(self, *point: Any) -> tuple[Any, ...]:
        index, median, c = point
        middle = self.u + median
        rise = 2 ** (index * c)
        room = np.maximum(1 - rise * (self.u / middle) ** c, 1e-4)  # at 0 it is a Pareto law
        return index, np.log(middle) + np.log(room / (rise - 1)) / c, c

    def _hazard(self, x: Any, *p: Any) -> Any:
        return np.logaddexp(0, p[2] * (np.log(x + 1e-300) - p[1])) / (p[0] * p[2])

    def _quantile(self, h: Any, *p: Any) -> Any:
        return np.exp(p[1] + p[0] * h + np.log(-np.expm1(-p[0] * p[2] * h)) / p[2])

    def _law(self, *p: Any) -> Severity:
        return severity.burr(math.exp(p[1]), p[2], 1 / (p[0] * p[2]))


FAMILIES = {x.name: x for x in (Lognormal, Weibull, Gamma, Gpd, Burr, Pareto, Spliced)}

"""SciPy's distributions as severities: frozen ones, and those of its newer classes."""

import copy
import copyreg
import hashlib
import math
import sys
import threading
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.validate import Array
from ._base import Severity

_FAR = 1e30  # times the median, where a tail has settled to its power
_PROBES = np.geomspace(1e-6, 1e12, 73)


@dataclass(frozen=True, eq=False, repr=False)
class FromScipy(Severity):
    """Two of these are equal if their ``repr`` is, which therefore covers all that they hold."""

    law: Any

    @property
    @abstractmethod
    def _discrete(self) -> bool: ...

    @property
    @abstractmethod
    def _description(self) -> str: ...

    @abstractmethod
    def _finite_moment(self, order: int) -> float: ...

    def __repr__(self) -> str:
        return self._description

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FromScipy) and self._description == other._description

    def __hash__(self) -> int:
        return hash(self._description)

    def _logpdf(self, x: Array) -> Array:
        return self.law.logpmf(x) if self._discrete else self.law.logpdf(x)

    def _knots(self) -> Array:
        return self._breaks

    @cached_property
    def _breaks(self) -> Array:
        low, high = self.law.support()
        family = getattr(self.law, "dist", None)
        if hasattr(family, "xk"):
            return low + self.law.dist.xk - self.law.dist.xk.min()
        if self._discrete:
            return np.arange(low, min(self.isf(1e-12), low + 1e6) + 2)
        knots = [np.append(super()._knots(), [low, high])]
        if (bins := getattr(family, "_hbins", None)) is not None:  # a histogram
            knots.append(np.interp(bins, bins[[0, -1]], [low, high]))
        knots += [Variable(part)._knots() for part in getattr(self.law, "components", ())]
        return np.concatenate(knots)

    def _unit(self) -> int:
        whole = self._discrete and not (self._breaks % 1).any()
        return math.gcd(*map(int, self._breaks)) if whole else 0

    def _power(self, near: float, far: float) -> float:
        """The α for which P(S > x) falls as x^−α between two amounts, read off the density."""
        before, after = self.logpdf([near, far])
        return (before - after) / math.log(far / near) - 1

    def _moment(self, order: int) -> float:
        # For a moment that diverges scipy may return NaN, or a finite value from a formula or a
        # sum used out of its range. So first find the power of the tail.
        with _quietly():
            median = self.law.median()
            if self._discrete:  # masses lose their precision sooner than densities
                power = self._power(median + (median + 1) * 1e5, median + (median + 1) * 1e7) - 1e-3
            else:
                power = self._power(median * _FAR, median * _FAR**2) - 1e-9
            value = math.inf if power <= order else self._finite_moment(order)
        return value if value >= 0 else math.inf


class Frozen(FromScipy):
    """Such as ``stats.lognorm(2, scale=10)``."""

    @property
    def _discrete(self) -> bool:
        return hasattr(self.law.dist, "pmf")

    @property
    def named(self) -> bool:
        """Whether its name in scipy.stats and its arguments say all about it."""
        ours = self.law.dist
        theirs = scipy_family(self.law.dist.name)
        return type(ours) is type(theirs) and (ours.a, ours.b) == (theirs.a, theirs.b)

    @cached_property
    def _description(self) -> str:
        family = self.law.dist
        arguments = [str(np.float64(x).tolist()) for x in self.law.args]
        arguments += [f"{k}={np.float64(x).tolist()}" for k, x in sorted(self.law.kwds.items())]
        if self.named:
            return f"scipy.stats.{family.name}({', '.join(arguments)})"
        data = _digest(*(x for _, x in sorted(vars(family).items())), self.logsf(_PROBES))
        return f"{type(family).__name__}({', '.join([data, *arguments])})"

    def _logsf(self, x: Array) -> Array:
        return self.law.logsf(x)

    def _quantile(self, logsf: Array) -> Array:
        with _quietly():  # some laws complain in the far tail
            upper = self.law.isf(np.exp(logsf))
            lower = self.law.ppf(-np.expm1(logsf))
        return np.maximum(np.where(logsf < -1, upper, lower), self.law.support()[0])

    def _finite_moment(self, order: int) -> float:
        return float(self.law.moment(order))

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return np.asarray(self.law.rvs(size=size, random_state=rng), dtype=float)


class Variable(FromScipy):
    """Such as ``stats.exp(stats.Normal(mu=8, sigma=2))``."""

    def __getstate__(self) -> dict[str, Any]:
        _keep_normal_parameters()
        # SciPy's repr needs attributes that a class gains only when a process first calls it, which
        # unpickling does not do. So the description travels with the law.
        return vars(self) | {"_description": self._description}

    @cached_property
    def _discrete(self) -> bool:
        return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.law).__mro__)

    @cached_property
    def _description(self) -> str:
        with np.printoptions(floatmode="unique", threshold=sys.maxsize, legacy="1.25"):
            text = " ".join(repr(self.law).split())
        return f"{text} {_digest(self.logsf(_PROBES))}"  # a user's own classes may share a name

    def _logsf(self, x: Array) -> Array:
        # Between whole numbers these classes interpolate.
        return np.minimum(self.law.logccdf(np.floor(x) if self._discrete else x), 0)

    def _quantile(self, logsf: Array) -> Array:
        low, high = self.law.support()
        result = np.where(logsf < 0, high, low) * 1.0
        inside = (logsf < 0) & (logsf > -np.inf)
        if inside.any():
            result[inside] = self.law.ilogccdf(logsf[inside])
        return result

    def _finite_moment(self, order: int) -> float:
        """SciPy's own quadrature can miss a law whose amounts are far from 1."""
        from scipy.integrate import tanhsinh

        if self._discrete:
            return float(self.law.moment(order))
        if (high := self.law.support()[1]) < math.inf:
            return self.limited_moment(high, order)

        def excess(x: Array) -> Array:
            return np.exp(order * np.log(x) + self.law.logpdf(x)) * (1 - (start / x) ** order)

        # Far out the density is more accurate than the survival function. Further, it is a power.
        start = self.isf(1e-6)
        edges = np.geomspace(start, top := start * _FAR, 100)
        edges = np.union1d(edges, self._breaks[(self._breaks > start) & (self._breaks < top)])
        far = np.nansum(tanhsinh(excess, edges[:-1], edges[1:], maxlevel=4).integral)
        rest = excess(top) * top / (self._power(top, 2 * top) - order)
        return self.limited_moment(start, order) + far + (rest if rest > 0 else 0)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return np.asarray(self.law.sample(size, rng=rng), dtype=float) if size else np.empty(0)


@contextmanager
def _quietly() -> Iterator[None]:
    """All threads share the warning filters, so only the main one may change and restore them."""
    with np.errstate(all="ignore"), ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(warnings.catch_warnings(action="ignore"))
        yield


def _keep_normal_parameters() -> None:
    """Copied or pickled in the default way, a Normal silently becomes the standard one."""
    from scipy import stats

    copyreg.pickle(stats.Normal, object.__reduce__)


def _digest(*parts: Any) -> str:
    """A short name for the numbers among the parts."""
    digest = hashlib.sha256()
    for part in parts:
        with suppress(TypeError, ValueError):
            digest.update(np.asarray(part, dtype=float).tobytes())
    return f"<{digest.hexdigest()[:16]}>"


def scipy_family(name: Any) -> Any:
    """The distribution of this name in scipy.stats, or None. Nothing else there is reachable."""
    from scipy import stats

    family = vars(stats).get(name) if isinstance(name, str) else None
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None


def as_severity(law: Any) -> Severity:
    if isinstance(law, Severity):
        return law
    if hasattr(law, "freeze") and (hasattr(law, "xk") or hasattr(law, "_hbins")):
        law = law.freeze()  # a table or a histogram has no parameters left to give
    kind: type[Frozen | Variable]
    if all(hasattr(law, name) for name in ("dist", "args", "kwds", "support")):
        kind = Frozen
        given = [*law.args, *law.kwds.values()]
    elif hasattr(law, "ilogccdf") and not isinstance(law, type):
        kind = Variable
        given = []
        _keep_normal_parameters()
    else:
        raise ValueError(
            "severity must come from oprisk_lib.severity, or be a frozen scipy.stats distribution "
            f"such as stats.expon(scale=2) or one like stats.Uniform(a=1, b=2), got {law!r}"
        )
    severity = kind(copy.deepcopy(law))
    low = law.support()[0]
    if np.ndim(low) or np.isnan(low) or not all(np.isfinite(x).all() for x in given):
        shown = law if kind is Variable else f"{law.dist.name} with {given}"
        raise ValueError(f"severity must have valid, finite, scalar parameters, got {shown}")
    if low < 0:
        raise ValueError(f"severity must lie on [0, inf), but {severity} starts at {low}")
    return severity

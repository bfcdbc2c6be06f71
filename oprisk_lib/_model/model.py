"""The model of several loss categories, and its exact moments."""

import math
import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._base.validate import Array, non_negative, number, positive
from ..severity import Severity, Unit, as_severity
from .frequency import Poisson, ShotNoise
from .swing import Sizes, Swing, same_spell, swung_sizes
from .timing import Timing

MOST_CATEGORIES = 20_000  # one matrix over so many takes 3 GB
LEAST_SD = 1e-6  # a swing any smaller is none


@dataclass(frozen=True)
class Category:
    """One kind of loss: when it happens, and independently how large it is.

    ``severity`` comes from :mod:`oprisk_lib.severity`, or is a frozen ``scipy.stats``
    distribution on :math:`[0, \\infty)`.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> fraud.frequency.rate * fraud.severity.mean()
        400.0
    """

    frequency: Poisson | ShotNoise
    severity: Severity

    def __post_init__(self) -> None:
        if not isinstance(self.frequency, Poisson | ShotNoise):
            raise ValueError(f"frequency must be a Poisson or a ShotNoise, got {self.frequency!r}")
        object.__setattr__(self, "severity", as_severity(self.severity))


class Model:
    """Named categories, and the shocks that they share. Immutable; time is in years.

    Args:
        categories: A mapping from name to :class:`Category`.
        c: A number for every pair of shot-noise categories, or a symmetric matrix (its diagonal
            is 1 or 0, and a DataFrame is matched by name). A pair shares
            :math:`c \\min(\\gamma_j, \\gamma_k)` shocks a year; for negative ``c`` that many extra
            shocks lift one rate and lower the other. The search for the groups that share them is
            complete up to 12 linked categories, and for any number whose groups nest.
        shocks: Instead of a positive ``c``, the yearly rate of shocks that hit exactly each group,
            such as ``{("fraud", "errors"): 24}``. They are part of each member's ``gamma``.
        swing: A :class:`Swing` that moves the sizes of losses together, or None.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> model = op.Model({"x": fraud, "y": fraud}, c=0.8)
        >>> print(f"{model.corr(window=1).iloc[0, 1]:.3f}")
        0.220
    """

    _categories: dict[str, Category]
    _timing: Timing
    _swing: Swing | None = None

    def __init__(
        self,
        categories: Mapping[str, Category],
        c: Any = 0,
        *,
        shocks: Mapping[tuple[str, ...], float] | None = None,
        swing: Swing | None = None,
    ) -> None:
        if not isinstance(categories, Mapping) or not categories:
            raise ValueError(
                f"categories must map one name or more to a Category, got {categories!r}"
            )
        require_count(len(categories))
        for name, category in categories.items():
            if not isinstance(name, str) or not isinstance(category, Category):
                raise ValueError(
                    f"categories must map text to a Category, got {name!r}: {category!r}"
                )
        if not isinstance(swing, Swing | None):
            raise ValueError(f"swing must be a Swing or None, got {swing!r}")
        if swing and (absent := [x for x in swing.categories or () if x not in categories]):
            warnings.warn(f"the swing names {absent}, which this model lacks", stacklevel=2)
        swing = swing.among(categories) if swing and swing.sd > LEAST_SD else None
        timing = Timing({name: x.frequency for name, x in categories.items()}, c, shocks)
        vars(self).update(_categories=dict(categories), _timing=timing, _swing=swing)
        self._warn_of_floor()

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Model is immutable; make a new one to change {name}")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _key(self) -> tuple[Any, ...]:
        groups = self._timing.groups.items()
        opposed = self._timing.opposed.items()
        return tuple(self._categories.items()), frozenset(groups), frozenset(opposed), self._swing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        opposed = f", c={np.minimum(self._timing.c, 0).tolist()}" if self._timing.opposed else ""
        shocks = f", shocks={dict(self.shocks)}" if self._timing.groups else ""
        swing = f", swing={self._swing}" if self._swing else ""
        return f"Model({self._categories}{opposed}{shocks}{swing})"

    @property
    def categories(self) -> Mapping[str, Category]:
        """The categories by name, read-only."""
        return MappingProxyType(self._categories)

    @property
    def c(self) -> pd.DataFrame:
        """The pairwise ``c``, with 1 on the diagonal."""
        return self._frame(self._timing.c)

    @property
    def shocks(self) -> Mapping[tuple[str, ...], float]:
        """The yearly rate of shocks shared by exactly each group of two or more categories."""
        names = list(self._categories)
        groups = self._timing.groups
        return MappingProxyType({tuple(names[j] for j in G): r for G, r in groups.items()})

    @property
    def swing(self) -> Swing | None:
        """What moves the sizes of losses together, or None if they hold still."""
        return self._swing

    def counts(self) -> "Model":
        """The same model with every loss of size 1, whose totals are numbers of losses."""
        return without_swing(self.with_severities(dict.fromkeys(self._categories, Unit())))

    def with_severities(self, severities: Mapping[str, Severity]) -> "Model":
        """A model with the same timing and swing, and new severities for those named."""
        if not isinstance(severities, Mapping):
            raise ValueError(f"severities must map names to severities, got {severities!r:.200}")
        categories = dict(self._categories)
        for name, severity in severities.items():
            if name not in categories:
                raise ValueError(f"severities must be keyed by {list(categories)}, got {name!r}")
            categories[name] = Category(categories[name].frequency, severity)
        twin = object.__new__(Model)
        vars(twin).update(vars(self), _categories=categories)
        return twin

    def mean(self, window: float = 1) -> pd.Series:
        """:math:`E[Q_j] = \\lambda_j T\\, E[S_j]` over a window of :math:`T` years."""
        mu = self._sizes().mean if self._swing else moments(self, 1)
        values = self._timing.rates * positive("window", window) * mu
        return pd.Series(values, index=list(self._categories))

    def cov(self, window: float = 1) -> pd.DataFrame:
        """The exact covariance of window totals; ``inf`` where a severity lacks the moment.

        .. math::

            \\delta_{jk}\\lambda_j T\\, E[S_j^2] + \\mu_j\\mu_k\\, r_{jk}\\, a_j a_k
            \\frac{\\tau_j\\tau_k}{\\tau_j + \\tau_k}
            \\left[\\tau_j g(T, \\tau_j) + \\tau_k g(T, \\tau_k)\\right]

        Here :math:`g(T, \\tau) = T + \\tau(e^{-T/\\tau} - 1)` and :math:`r_{jk} = c_{jk}
        \\min(\\gamma_j, \\gamma_k)`. On the diagonal :math:`r_{jj}` is :math:`\\gamma_j` plus the
        rate of any opposite jumps.

        A :class:`Swing` with standard deviation :math:`s` and memory :math:`\\tau_L` multiplies
        :math:`E[S_j^2]` by :math:`1 + s^2`, and adds

        .. math::

            s^2 \\mu_j\\mu_k \\left( 2 \\lambda_j\\lambda_k \\tau_L\\, g(T, \\tau_L)
            + r_{jk}\\, a_j a_k \\frac{\\tau_j\\tau_k}{\\tau_j + \\tau_k}
            \\left[\\tau'_j g(T, \\tau'_j) + \\tau'_k g(T, \\tau'_k)\\right] \\right)

        where :math:`1/\\tau'_j = 1/\\tau_j + 1/\\tau_L`. It does so only among the categories
        that it moves.
        """
        window = positive("window", window)
        sizes = self._sizes()
        timing = self._timing
        products = np.outer(sizes.mean, sizes.mean)
        exists = np.isfinite(products)
        slow = np.where(exists, products, 0) * timing.clustering(window)
        if self._swing:
            slow += sizes.shared * sum(same_spell(timing, window, self._swing.tau))
        spike = np.diag(timing.rates * window * sizes.square)
        return self._frame(np.where(exists, spike + slow, np.inf))

    def corr(self, window: float = 1) -> pd.DataFrame:
        """The exact correlation of window totals. Raises if a variance is infinite."""
        cov = self.cov(window)
        sd = np.sqrt(np.diag(cov))
        if np.isinf(sd).any():
            raise ValueError(
                "correlation needs a finite variance, and the severity has none in "
                + ", ".join(cov.index[np.isinf(sd)])
            )
        return self._frame(np.where(np.eye(len(sd)), 1, cov.to_numpy() / np.outer(sd, sd)))

    def intensity_cov(self, lag: float = 0) -> pd.DataFrame:
        """:math:`\\mathrm{Cov}(\\nu_j(t + \\text{lag}), \\nu_k(t))`, with :math:`j` the row."""
        lag = number("lag", lag)
        tau = self._timing.tau
        weight = self._timing.a * tau
        at_once = self._timing.shared * np.outer(weight, weight) / np.add.outer(tau, tau)
        fading = np.exp(-abs(lag) / tau)  # the later of the two rates does the forgetting
        return self._frame(at_once * (fading[:, None] if lag >= 0 else fading))

    def _sizes(self) -> Sizes:
        if self._swing:
            return swung_sizes({k: x.severity for k, x in self._categories.items()}, self._swing)
        return Sizes(moments(self, 1), moments(self, 2), np.zeros(1))

    def _frame(self, values: Array) -> pd.DataFrame:
        names = list(self._categories)
        return pd.DataFrame(values, index=names, columns=names, copy=True)

    def _warn_of_floor(self) -> None:
        """Warn if cutting downward jumps short at ν = 0 would lift a mean by over 1 in 10,000."""
        timing = self._timing
        if not timing.opposed:
            return
        rows = zip(self._categories, timing.opposite_jumps, timing.gamma, timing.tau, strict=True)
        for name, opposed, gamma, tau in rows:
            if not opposed:
                continue
            # The part of a jump that is lost, E[(1 − ν/a)+], with ν taken as normal.
            sd = np.sqrt((gamma + opposed) * tau / 2)
            z = (1 - gamma * tau) / sd
            lost = sd * (z * special.ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            if lost * opposed / (2 * gamma) > 1e-4:
                warnings.warn(
                    f"with negative c the rate of {name!r} reaches its floor at 0 (gamma * tau = "
                    f"{gamma * tau:.3g} is small), so the moment formulas are approximate. "
                    "Simulation applies the floor and stays exact.",
                    stacklevel=3,
                )


def timing_of(model: Model) -> Timing:
    return model._timing


def each_alone(model: Model) -> list[Model]:
    """A model of each category by itself, with the swing if that moves it."""
    swing = model.swing
    parts = model.categories.items()
    return [Model({name: x}, swing=swing and swing.among([name])) for name, x in parts]


def without_swing(model: Model) -> Model:
    twin = model.with_severities({})
    vars(twin).update(_swing=None)
    return twin


def starting_from(model: Model, rates: Any) -> Model:
    """Check the argument ``rates``, and give a twin whose every window starts from them."""
    require_model(model)
    if rates is None:
        return model
    names = list(model.categories)
    if not isinstance(rates, Mapping | pd.Series):
        if len(names) > 1:
            raise ValueError(f"rates must map categories to losses a year, got {rates!r:.200}")
        rates = {names[0]: rates}
    if unknown := [name for name in dict(rates) if name not in names]:
        raise ValueError(f"rates must be keyed by {names!r:.500}, got {unknown[0]!r}")

    today = []
    for name, category in model.categories.items():
        frequency = category.frequency
        if isinstance(frequency, ShotNoise) and name not in rates:
            raise ValueError(f"rates must have every shot-noise category, and lacks {name!r}")
        today.append(non_negative(f"rates[{name!r}]", rates.get(name, frequency.rate)))
        if isinstance(frequency, Poisson) and not math.isclose(today[-1], frequency.rate):
            raise ValueError(
                f"rates[{name!r}] must be {frequency.rate!r} or left out, since a Poisson "
                f"category's rate never moves, got {today[-1]!r}"
            )
    timing = copy(timing_of(model))
    timing.today = np.array(today)
    twin = model.with_severities({})
    vars(twin).update(_timing=timing)
    return twin


def moments(model: Model, order: int) -> Array:
    """E[Sⁿ] of each category."""
    return np.array([x.severity.moment(order) for x in model.categories.values()])


def require_count(categories: int) -> None:
    if categories > MOST_CATEGORIES:
        raise ValueError(f"categories must number at most {MOST_CATEGORIES:,}, got {categories:,}")


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be a Model, such as Model({{'name': category}}), got {model!r}"
        )

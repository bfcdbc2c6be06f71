"""The public face of the loss distribution."""

import warnings
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.validate import number, positive
from .._model import Category, Model, starting_from, timing_of
from .._simulation import entropy
from .inversion import Inversion
from .sampling import Sampling
from .swinging import Swinging

MAX_CATEGORIES = 256
MAX_LOSSES = 1e7  # expected in one window

Value = TypeVar("Value")


def checked_level(level: Any) -> float:
    allowed = "a probability from 1e-9 to 1 - 1e-9, such as 0.999"
    return number("level", level, allowed, lambda p: 1e-9 <= p <= 1 - 1e-9)


class Inexact(RuntimeWarning):
    """A figure is less accurate than ``rtol`` asks."""


class LossDistribution:
    """The law of the total loss in one window. :func:`loss_distribution` makes it.

    Each method works to the relative error ``rtol``, and gives a ``RuntimeWarning`` with the
    error that it did reach if it cannot.
    """

    def __init__(self, solver: Inversion | Sampling, names: list[str]) -> None:
        self._solver = solver
        self._names = names

    def __repr__(self) -> str:
        return f"<LossDistribution of {' + '.join(self._names)} by {self.method}>"

    @property
    def method(self) -> str:
        """``"fft"``, or ``"simulation"`` if some ``c`` is negative."""
        return self._solver.method

    @property
    def message(self) -> str:
        """How the answers are found, and what their errors mean."""
        return self._solver.message

    def value_at_risk(self, level: float) -> float:
        """The smallest :math:`x` with :math:`P(Q \\le x) \\ge` ``level``.

        It is 0 if a window has no loss with that probability. The sum of the categories' values
        is not a bound on it.
        """
        return self._vouch("value at risk", *self._solver.value_at_risk(checked_level(level)))

    def expected_shortfall(self, level: float) -> float:
        """The mean of the value at risk over all higher levels; ``inf`` if the mean loss is."""
        answer = self._solver.expected_shortfall(checked_level(level))
        return self._vouch("expected shortfall", *answer)

    def shares(self, level: float) -> pd.Series:
        """Each category's Euler share of the expected shortfall, in money. They add up to it.

        A share is the category's mean loss over the total's worst ``1 - level`` of windows. Its
        error is measured against the sum of the shares.
        """
        shares = self._vouch("shares", *self._solver.shares(checked_level(level)))
        return pd.Series(shares, index=self._names)

    def cdf(self, x: ArrayLike) -> Any:
        """:math:`P(Q \\le x)`, for a number or an array."""
        given = np.asarray(x)
        if given.dtype.kind not in "iuf" or np.isnan(given).any():
            raise ValueError(f"x must be a number or an array of numbers, with no NaN, got {x!r}")
        amounts, places = np.unique(given.astype(float).ravel(), return_inverse=True)
        p = (amounts > 0).astype(float)
        inside = (amounts >= 0) & (amounts < np.inf)
        p[inside] = self._vouch("cdf", *self._solver.cdf(amounts[inside]))
        return p[places].reshape(given.shape) if given.ndim else float(p[0])

    def error(self, level: float) -> float:
        """An estimate, on the high side, of the relative error of :meth:`value_at_risk`."""
        return self._solver.value_at_risk(checked_level(level))[1] + self._solver.approximation

    def interval(self, level: float) -> tuple[float, float]:
        """Where the true value at risk lies: within :meth:`error`, or at 95% if simulated."""
        return self._solver.interval(checked_level(level))

    def _vouch(self, what: str, value: Value, error: float) -> Value:
        if not error <= self._solver.rtol:
            cause = "simulation, as c is negative" if self.method != "fft" else "the finest grid"
            warnings.warn(
                f"{what}: the relative error is about {error:.2g} from {cause}, "
                f"and rtol={self._solver.rtol:g} is not reached",
                Inexact,
                stacklevel=3,
            )
        return value


def loss_distribution(
    model: Model | Category,
    window: float = 1,
    *,
    rates: Any = None,
    rtol: float = 1e-4,
    rng: Any = 0,
) -> LossDistribution:
    """The law of the total loss over a window, summed over the model's categories.

    It comes from the model's exact transform, with no simulation and no copula. A grid is chosen
    for each question when it is asked. A :class:`Swing` has no exact transform. With one, the
    answers are good to 2% for an ``sd`` up to 0.6 (4% with ``rates`` or insurance), and ``rtol``
    applies to the grid alone, down to 0.002.

    Args:
        model: A model, or a single category.
        window: The length of the window in years.
        rates: Today's rate of each shot-noise category in losses a year, such as
            ``{"fraud": 80}``, for the law of the window that starts today. By default the answer
            averages over them. A swing starts from its long-run law either way.
        rtol: The relative error to reach, from 1e-7 to 0.1.
        rng: A seed or a NumPy generator. Only a model with negative ``c`` is simulated.

    Raises:
        ValueError: Past 256 categories, ten million losses a window, 10,000 losses a shock, or an
            ``sd`` of 2 for a swing. With negative ``c``, if 10,000 windows and 400 memories
            would take over 50 million shocks and losses to simulate.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> round(op.loss_distribution(fraud).value_at_risk(0.999))
        721
        >>> round(op.loss_distribution(fraud, rates=60).value_at_risk(0.999))
        812
    """
    if isinstance(model, Category):
        model = Model({"total": model})
    model = starting_from(model, rates)
    window = positive("window", window)
    names = list(model.categories)
    rtol = number("rtol", rtol, "a number from 1e-7 to 0.1", lambda x: 1e-7 <= x <= 0.1)
    if len(names) > MAX_CATEGORIES:
        raise ValueError(f"model must have at most {MAX_CATEGORIES} categories, got {len(names)}")
    if (losses := timing_of(model).counts(window).sum()) > MAX_LOSSES:
        raise ValueError(
            f"window={window:g} holds {losses:.3g} losses of this model on average, and the limit "
            f"is {MAX_LOSSES:,.0f}"
        )
    if timing_of(model).opposed:
        return LossDistribution(Sampling(model, window, rtol, entropy(rng)), names)
    if model.swing:
        return LossDistribution(Swinging(model, model.swing, window, rtol), names)
    return LossDistribution(Inversion(model, window, rtol), names)

"""When losses happen: the two frequency models, and the window integral of their memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.validate import Array, check_fields, positive


@dataclass(frozen=True)
class Poisson:
    """Losses arrive independently, ``rate`` a year.

    Example:
        >>> op.Poisson(rate=40).rate
        40.0
    """

    rate: float

    def __post_init__(self) -> None:
        check_fields(self, rate=positive)


@dataclass(frozen=True)
class ShotNoise:
    """Losses arrive at a rate :math:`\\nu(t) = a \\sum_{t_k \\le t} e^{-(t - t_k)/\\tau}`.

    Shocks :math:`t_k` come ``gamma`` times a year. Each lifts the rate by ``a`` losses a year
    and fades over ``tau`` years, so it causes ``a * tau`` losses on average.

    Example:
        >>> op.ShotNoise(a=2, tau=0.5, gamma=40).rate
        40.0
    """

    a: float
    tau: float
    gamma: float

    def __post_init__(self) -> None:
        check_fields(self, a=positive, tau=positive, gamma=positive)
        positive("a * tau * gamma", self.rate)

    @property
    def rate(self) -> float:
        """The mean number of losses a year, :math:`\\lambda = a\\tau\\gamma`."""
        return self.a * self.tau * self.gamma


def g(window: ArrayLike, tau: ArrayLike) -> Any:
    """Return T + τ(exp(−T/τ) − 1) to full precision.

    For T ≪ τ the two terms cancel, so there the power series in x = T/τ stands in.
    """
    x = np.divide(window, tau)
    small = np.minimum(x, 0.1)
    series = np.ones_like(x)
    for n in range(12, 2, -1):
        series = 1 - small / n * series
    return np.multiply(tau, np.where(x < 0.1, small * small / 2 * series, x + np.expm1(-x)))


def shared_kernel(window: ArrayLike, a: Any, tau: Any, fading: float = np.inf) -> Any:
    """Cov(∫ν_j, ∫ν_k) over a window, for one shock a year that both share: a matrix.

    With ``fading``, the covariance of two moments a time t apart counts exp(−t/fading) times.
    """
    j = np.s_[..., :, None]
    k = np.s_[..., None, :]
    shortened = tau / (1 + tau / fading)
    memory = shortened * g(window, shortened)
    weight = a * tau
    return weight[j] * weight[k] / (tau[j] + tau[k]) * (memory[j] + memory[k])


def fresh_kernel(window: float, a: Array, tau: Array) -> Array:
    """The part of :func:`shared_kernel` that comes from shocks inside the window.

    A shock at the time s before the end causes aτ(1 − exp(−s/τ)) losses. This integrates the
    product of two of those over s.
    """
    each = g(window, tau)
    both = g(window, 1 / np.add.outer(1 / tau, 1 / tau))
    return np.outer(a * tau, a * tau) * (np.add.outer(each, each) - both)

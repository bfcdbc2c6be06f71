"""What the authors' simulation of one category gives on average, without running it."""

import math
from typing import NamedTuple

import numpy as np

from .._base.validate import Array, windows_in
from .._model import Category, Model, ShotNoise
from ._formulas import require_category
from ._stepped import steps_in


class SteppedMoments(NamedTuple):
    mean: float
    variance: float
    sample_variance: float


def stepped_moments(
    category: Category,
    window: float = 1,
    dt: float = 0.005,
    years: float = 100,
    *,
    stationary: bool = False,
) -> SteppedMoments:
    """Expected results of :func:`simulate` for one shot-noise category.

    The fields are the ``mean`` and ``variance`` of a window's total, averaged over the path's
    windows, and the expected ``sample_variance`` of one path's totals, which is what the authors
    plot. ``stationary`` replaces their start at :math:`\\nu = 0`. The values are exact as long as
    :math:`\\nu\\Delta t` stays below 1.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> round(op.published.stepped_moments(fraud).sample_variance)
        7266
    """
    require_category(category)
    f = category.frequency
    size = category.severity
    if not isinstance(f, ShotNoise):
        raise ValueError(f"category must have a ShotNoise frequency, got {f!r}")
    steps = steps_in(Model({"": category}), window, dt)
    windows = windows_in(years, window)
    if windows < 2:
        raise ValueError(f"years must hold two windows of {window!r} or more, got {years!r}")
    keep = 1 - dt / f.tau
    q = f.gamma * dt
    forgotten = np.zeros(steps * windows) if stationary else keep ** np.arange(steps * windows)
    # The mean and the variance of the chance of a loss, ν Δt, at each step.
    p = f.rate * dt * (1 - forgotten)
    v = (f.a * dt) ** 2 * q * (1 - q) * (1 - forgotten**2) / (1 - keep**2)
    mu = size.mean()
    second = size.moment(2)
    means = mu * p.reshape(windows, steps).sum(axis=1)
    if math.isinf(second):
        return SteppedMoments(float(means.mean()), second, second)

    def variances(length: int) -> Array:
        """Var of each sum of that many steps. Step i covaries with step i + n as keepⁿ v_i."""
        later = keep * (1 - keep ** np.arange(length)[::-1]) / (1 - keep)
        own = (p * second - (p * mu) ** 2).reshape(-1, length).sum(axis=1)
        return own + 2 * mu**2 * v.reshape(-1, length) @ later

    each = variances(steps)
    whole_path = variances(steps * windows)[0]
    spread = each.sum() + windows * means.var() - whole_path / windows
    return SteppedMoments(float(means.mean()), float(each.mean()), float(spread / (windows - 1)))

"""The paper's second moments of R, the loss in one step, and Q, the loss in a window."""

import math

import numpy as np
import pandas as pd

from .._base.validate import positive
from .._model import Category, Model, Poisson, g, moments, require_model, without_swing


def require_category(category: Category) -> None:
    if not isinstance(category, Category):
        raise ValueError(f"category must be a Category, got {category!r}")


def steady_part(model: Model) -> Model:
    """The model without any swing, since the paper has none."""
    require_model(model)
    return without_swing(model)


def var_r(category: Category, dt: float = 0.005) -> float:
    """:math:`\\sigma_R^2 = \\lambda\\Delta t\\, E[S^2] - (\\lambda\\Delta t\\, \\mu)^2`.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> round(op.published.var_r(fraud, dt=0.005), 1)
        26.0
    """
    require_category(category)
    p = category.frequency.rate * positive("dt", dt)
    second = category.severity.moment(2)
    return second if math.isinf(second) else p * second - (p * category.severity.mean()) ** 2


def var_q(category: Category, window: float = 1, dt: float = 0.005) -> float:
    """:math:`2\\tau g(T, \\tau)\\, \\sigma_R^2/\\Delta t`, which is not the model's variance.

    For a Poisson category, :math:`T\\sigma_R^2/\\Delta t`.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> round(op.published.var_q(fraud, window=1, dt=0.005))
        2952
    """
    per_year = var_r(category, dt) / dt
    window = positive("window", window)
    if isinstance(category.frequency, Poisson):
        return per_year * window
    return float(2 * per_year * category.frequency.tau * g(window, category.frequency.tau))


def cov_r(model: Model, dt: float = 0.005) -> pd.DataFrame:
    """:math:`\\mu_j\\mu_k \\mathrm{Cov}(\\nu_j, \\nu_k)\\, \\Delta t^2`.

    The diagonal holds :func:`var_r`. Any swing is left out, as the paper has none.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> model = op.Model({"x": fraud, "y": fraud}, c=0.8)
        >>> print(f"{op.published.cov_r(model).iloc[0, 1]:.3f}")
        0.080
    """
    model = steady_part(model)
    products = np.outer(moments(model, 1), moments(model, 1))
    rates = model.intensity_cov().to_numpy() * positive("dt", dt) ** 2
    values = products * np.where(np.isinf(products), 1, rates)
    np.fill_diagonal(values, [var_r(x, dt) for x in model.categories.values()])
    return pd.DataFrame(values, list(model.categories), list(model.categories))


def cov_q(model: Model, window: float = 1, dt: float = 0.005) -> pd.DataFrame:
    """The exact covariance times a stray :math:`\\Delta t`, and :func:`var_q` on the diagonal.

    Any swing is left out, as the paper has none.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> model = op.Model({"x": fraud, "y": fraud}, c=0.8)
        >>> print(f"{op.published.cov_q(model, window=1).iloc[0, 1]:.1f}")
        9.1
    """
    model = steady_part(model)
    values = model.cov(window).to_numpy() * positive("dt", dt)
    np.fill_diagonal(values, [var_q(x, window, dt) for x in model.categories.values()])
    return pd.DataFrame(values, list(model.categories), list(model.categories))

"""Simulated covariances of the first and last category of a model, as points of a sweep."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.validate import Array
from .._model import Model, ShotNoise
from .._simulation import simulate, simulate_intensity
from . import checks
from .checks import Estimate

__all__ = ["by_window", "of_losses", "of_rates"]


def _mean_losses(
    model: Model, years: float, step: float, copies: int, rng: np.random.Generator
) -> Array:
    """Losses by window, averaged over realisations that share one path of the rates.

    Given the rates, pooling n realisations is the same as one with jumps n times as large.
    """
    pooled = {
        name: replace(x, frequency=replace(x.frequency, a=x.frequency.a * copies))
        for name, x in model.categories.items()
        if isinstance(x.frequency, ShotNoise)
    }
    return simulate(Model(pooled, c=model.c), years, step, rng).to_numpy() / copies


def _lagged(centred: Array, step: float, lags: Sequence[float]) -> list[float]:
    first = centred[:, 0]
    last = centred[:, -1]
    n = len(centred)
    shifts = [round(lag / step) for lag in lags]
    pairs = ((first[k:], last[: n - k]) if k >= 0 else (first[:k], last[-k:]) for k in shifts)
    return [np.einsum("i,i", x, y) / len(x) for x, y in pairs]


def of_rates(
    model: Model, years: float, step: float, lags: Sequence[float], rng: np.random.Generator
) -> list[float]:
    """Cov(ν_first(t + lag), ν_last(t)) along one path."""
    rates = simulate_intensity(model, years, step, rng) - model.counts().mean()
    return _lagged(rates.to_numpy(), step, lags)


def of_losses(
    model: Model,
    years: float,
    step: float,
    lags: Sequence[float],
    copies: int,
    rng: np.random.Generator,
) -> list[float]:
    """Cov(R_first(t + lag), R_last(t)) / step² along one path."""
    losses = _mean_losses(model, years, step, copies, rng) - model.mean(step).to_numpy()
    return _lagged(losses / step, step, lags)


def by_window(
    model: Model,
    years: float,
    step: float,
    windows: Sequence[float],
    copies: int,
    rng: np.random.Generator,
) -> list[Estimate]:
    """The covariance of two categories' totals, for windows that are whole numbers of steps."""
    losses = _mean_losses(model, years, step, copies, rng)
    estimates = []
    for window in windows:
        n = round(window / step)
        totals = losses[: len(losses) // n * n].reshape(-1, n, 2).sum(axis=1)
        estimates.append(checks.covariance(*totals.T))
    return estimates

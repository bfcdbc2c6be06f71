"""The error in a correlation that normal waves do not show, since losses come in lumps.

It matters for short windows, where the waves are so many that their own error is slight.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.validate import Array
from ..series import Series

BATCHES = 20  # into which the record is cut
EDGE = 0.999  # the largest correlation, which keeps its artanh finite


def lumpy_errors(series: Sequence[Series], window: float, corr: Array) -> Array:
    """Each pair's standard error of artanh corr, beyond the posterior's.

    A record holds only so many shared lumps, whose error in one period lives on in that period's
    share of a longer window. And the record was busier or quieter than usual, by chance, which
    changes the Poisson noise that dilutes them.
    """
    step = series[0].residuals.step
    n = len(series[0].residuals.values)
    spans = step, window, n * step
    V_step, V, V_record = np.median([[x.variance(T) for x in series] for T in spans], axis=2)
    j, k = np.triu_indices(len(series), 1)
    share = np.minimum(V_step / V, 1)
    lumps = np.maximum(_by_batches(series, window), _by_batches(series, step) * share[j] * share[k])
    busy = V_record / [x.residuals.losses for x in series] / V**2
    return np.sqrt(lumps + corr**2 * np.sqrt(busy[j] * busy[k]))


def _by_batches(series: Sequence[Series], window: float) -> Array:
    """The variance of artanh corr less that of normal totals, by batch means.

    It uses the differences between neighbouring windows, if each batch has two or more.
    """
    values = np.array([x.residuals.values for x in series])
    j, k = np.triu_indices(len(series), 1)
    h = max(round(window / series[0].residuals.step), 1)
    if (each := values.shape[1] // (2 * h * BATCHES)) < 2:
        return np.zeros(len(j))
    windows = values[:, -2 * h * each * BATCHES :].reshape(len(values), BATCHES, each, 2, h)
    x = np.diff(windows.sum(axis=4))[..., 0].swapaxes(0, 1)
    x /= np.sqrt(np.sum(x**2, axis=(0, 2)))[:, None] + 1e-300
    products = x @ x.swapaxes(1, 2)
    r = products.sum(axis=0)[j, k].clip(-EDGE, EDGE)
    influence = products[:, j, k] - r * (products[:, j, j] + products[:, k, k]) / 2
    variance = np.sum(influence**2, axis=0) / (1 - r**2) ** 2
    return np.maximum(variance - 1 / (each * BATCHES), 0)

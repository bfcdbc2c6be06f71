"""From weights to draws."""

import numpy as np
from numpy.typing import NDArray

from ..._base.validate import Array

Picks = NDArray[np.integer]
DRAWS = 400  # that stand for a posterior
ENDS = (0.025, 0.975)  # of every interval
Z95 = 1.959964  # the normal score of the upper one


def choose(weights: Array, uniforms: Array, rows: Picks | None = None) -> Picks:
    """The index at each quantile of the weights.

    Weights in rows take one quantile a row, unless ``rows`` gives the row for each quantile.
    """
    below = np.cumsum(weights, axis=-1)
    if weights.ndim == 1:
        return below.searchsorted(uniforms * below[-1])
    if rows is None:
        return np.sum(below < uniforms[:, None] * below[:, -1:], axis=1)
    in_line = below / below[:, -1:] + np.arange(len(below))[:, None]
    return (in_line.ravel().searchsorted(rows + uniforms) - rows * below.shape[1]).clip(0)


def evenly(weights: Array, n: int) -> Picks:
    """The indices at n evenly spaced quantiles of each row, which is systematic sampling."""
    below = np.cumsum(weights, axis=-1)
    repeats = np.diff(np.rint(n * below / below[..., -1:]).astype(int), prepend=0)
    places = np.broadcast_to(np.arange(weights.shape[-1]), weights.shape)
    return places.repeat(repeats.ravel()).reshape(*weights.shape[:-1], n)


def log_sum(logs: Array) -> Array:
    """log Σ exp, along the last axis. SciPy's takes ten times as long on small arrays."""
    highest = logs.max(axis=-1)
    return highest + np.log(np.exp(logs - highest[..., None]).sum(axis=-1))

"""From likelihoods to weights, from weights to samples, and from many tests to discoveries."""

import numpy as np
from numpy.typing import NDArray

from ..._base.validate import Array

Picks = NDArray[np.integer]


def flattened(deviance: Array, noise: Array) -> Array:
    """Measure deviances from the least, in units of the mean of the two points' noise."""
    best = deviance.argmin()
    return (deviance - deviance.flat[best]) * 2 / (noise + noise.flat[best])


def evenly(weights: Array, number: int) -> Picks:
    """The indices at evenly spaced quantiles of the weights."""
    running = np.cumsum(weights)
    return running.searchsorted((np.arange(number) + 0.5) / number * running[-1])


def false_discovery(p_values: Array) -> Array:
    """Benjamini and Hochberg's adjusted p-values. A NaN is a test that was not made."""
    adjusted, made = p_values.copy(), np.isfinite(p_values)
    if made.sum() > 1:
        from scipy.stats import false_discovery_control

        adjusted[made] = false_discovery_control(p_values[made])
    return adjusted

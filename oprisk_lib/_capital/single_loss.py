"""The single loss that a model exceeds once in so many years."""

import math

import numpy as np

from .._model import Model, level_rule
from ..severity import split_cap

REACH, HALVINGS = 300, 26  # in the log amount, which the search then fixes to 1e-5


def once_in(model: Model, years: float, category: str | None = None) -> float:
    """The x at which Σ λ P(min(L S, cap) > x) falls to 1/years, or 0 if all losses are as rare."""
    levels, chances = level_rule(model.swing) if model.swing else (np.ones(1), np.ones(1))
    parts = [x for name, x in model.categories.items() if category in (None, name)]
    laws = [(x.frequency.rate, *split_cap(x.severity)) for x in parts]

    def is_frequent(x: float) -> bool:
        return (
            years * sum(rate * chances @ S.sf(x / levels) for rate, S, cap in laws if x < cap) > 1
        )

    if not is_frequent(math.exp(-REACH)):
        return 0
    y, step = 0.0, float(REACH)
    for _ in range(HALVINGS):
        step /= 2
        y += step if is_frequent(math.exp(y)) else -step
    return math.exp(y)

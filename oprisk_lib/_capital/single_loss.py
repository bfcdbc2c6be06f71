"""The single loss that a model exceeds once in so many years."""

import math

import numpy as np

from .._model import Model, level_rule
from ..severity import split_cap

REACH = 300  # of the search, in the log amount
HALVINGS = 26  # fix it to 1e-5


def once_in(model: Model, years: float, category: str | None = None) -> float:
    """The x at which Σ λ P(min(L S, cap) > x) falls to 1/years, or 0 if all losses are as rare."""
    parts = []
    for name, x in model.categories.items():
        if category in (None, name):
            swing = model.swing and model.swing.among([name])
            levels, chances = level_rule(swing) if swing else (np.ones(1), np.ones(1))
            parts.append((x.frequency.rate * chances, levels, *split_cap(x.severity)))

    def is_frequent(x: float) -> bool:
        rate = sum(rates @ S.sf(x / levels) for rates, levels, S, cap in parts if x < cap)
        return years * rate > 1

    if not is_frequent(math.exp(-REACH)):
        return 0
    y = 0.0
    step = float(REACH)
    for _ in range(HALVINGS):
        step /= 2
        y += step if is_frequent(math.exp(y)) else -step
    return math.exp(y)

"""The law of total losses over a window.

``transform`` gives its Laplace transform, ``lattice`` inverts that on one grid, and ``inversion``
chooses and refines the grids. ``swinging`` mixes it over a level of sizes, ``sampling`` stands in
where no transform is known, and ``result`` is what the user sees of them all. ``horizons`` prices
the shortcuts that are taken in its place. ``single_loss`` is about one loss, and not the total.
"""

from .horizons import COPULAS, EXACT, INDEPENDENT, POISSON, SUMMED, shortcuts
from .result import (
    MAX_CATEGORIES,
    MAX_LOSSES,
    Inexact,
    LossDistribution,
    checked_level,
    loss_distribution,
)
from .single_loss import once_in

__all__ = [
    "COPULAS",
    "EXACT",
    "INDEPENDENT",
    "MAX_CATEGORIES",
    "MAX_LOSSES",
    "POISSON",
    "SUMMED",
    "Inexact",
    "LossDistribution",
    "checked_level",
    "loss_distribution",
    "once_in",
    "shortcuts",
]

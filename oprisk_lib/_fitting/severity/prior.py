"""What is believed about tails before the data are seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ..._base.validate import Array, non_negative, positive
from ..series import Z95
from .families import Family

# This project's judgement, settled on trial banks: heavy tails are usual, and simple laws likely.
ODDS = {
    "lognormal": 0.35,
    "gpd": 0.45,
    "burr": 0.03,
    "spliced": 0.08,
    "weibull": 0.06,
    "gamma": 0.03,
}
WIDER = 1.25  # one category's range of shapes, beside the bank's; with less, a heavy tail can hide
OPEN = 0.005  # of a prior is spread evenly, so that clear data can reach any shape


@dataclass(frozen=True)
class Prior:
    """The odds of each family, and the range that holds a bank's usual shape at 95%.

    One category's shape may range a quarter further, and clear data can leave any range.

    Attributes:
        k: The tail index of the GPD, Burr, spliced and Pareto laws. The variance is infinite from
            0.5, and the mean from 1.
        sigma: The lognormal's σ.
        b: The Weibull shape; 1 is the exponential law, and smaller is heavier.
        alpha: The gamma shape.
        families: The weight of each family. One that is left out is not weighed. That of
            ``"spliced"`` is added to the GPD's, since every tail is spliced onto a body.

    Example:
        >>> op.Prior(k=(0.3, 1.2)).k
        (0.3, 1.2)
    """

    k: tuple[float, float] = (0.1, 1)
    sigma: tuple[float, float] = (0.8, 4)
    b: tuple[float, float] = (0.3, 3)
    alpha: tuple[float, float] = (0.2, 30)
    families: Mapping[str, float] = field(default_factory=lambda: ODDS, hash=False)

    def __post_init__(self) -> None:
        for name in ("k", "sigma", "b", "alpha"):
            given = getattr(self, name)
            pair = given if isinstance(given, tuple | list) and len(given) == 2 else (1, 1)
            low, high = (positive(f"each end of {name}", x) for x in pair)
            if not low < high:
                raise ValueError(f"{name} must be a range (low, high), got {given!r}")
            object.__setattr__(self, name, (low, high))
        given = self.families
        if not (isinstance(given, Mapping) and {*given} <= {*ODDS} and any(given.values())):
            raise ValueError(f"families must give weights to some of {[*ODDS]}, got {given!r}")
        weights = {name: non_negative(f"families[{name!r}]", x) for name, x in given.items()}
        object.__setattr__(self, "families", weights)


def shape_prior(family: type[Family], prior: Prior | None, edges: Array, width: float) -> Array:
    """The probability between each two edges, with k normal and the other shapes lognormal."""
    low, high = family.bounds()
    x = np.concatenate([[low], edges, [high]])
    below = OPEN * x / (high - low)
    if prior is not None:
        ends = np.array(getattr(prior, family.shape))
        x, ends = (np.exp(x) - family.offset, ends) if family.shape == "k" else (x, np.log(ends))
        below += special.ndtr(Z95 * (x - ends.mean()) / (width * np.ptp(ends) / 2))
    return np.diff(below[1:-1]) / (below[-1] - below[0])

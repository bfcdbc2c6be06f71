"""The period that some dates keep, and whether rows fill it too evenly to be single losses."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

# The days that may lie between the dates of neighbouring periods, and the months in one.
SPACINGS = {
    "day": (1, 4, 0),
    "week": (5, 9, 0),
    "month": (25, 35, 1),
    "quarter": (85, 97, 3),
    "half-year": (175, 190, 6),
    "year": (358, 372, 12),
}
EVEN = 0.55  # variance ÷ mean: rows that fill half of the periods, once each, have 0.5
SURE, DOUBT = 1e-4, 0.02  # the chances of so low a ratio that show totals, and that hint at them


def spacing(days: int) -> str | None:
    return next((name for name, (low, high, _) in SPACINGS.items() if low <= days <= high), None)


def period_of(dates: pd.Series) -> str | None:
    """By the shorter spacings, which a few missing periods do not change."""
    gaps = np.diff(np.unique(dates.to_numpy().astype("M8[D]"))).astype(int)
    return spacing(np.quantile(gaps, 0.25, method="lower")) if len(gaps) else None


def places_of(dates: pd.Series, period: str) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Every period from the first date's to the last's, and the place of each date among them."""
    length = SPACINGS[period][2] or (7 if period == "week" else 1)
    whole = dates.to_numpy().astype("M8[M]" if SPACINGS[period][2] else "M8[D]")
    places = np.rint((whole - whole.min()).astype(int) / length).astype(int)
    starts = whole.min() + length * np.arange(places.max() + 1)
    return pd.DatetimeIndex(starts.astype("M8[us]")), places


class Evenness(NamedTuple):
    """The number of rows for a period and category. Single losses give a ratio of 1 or more."""

    period: str | None
    rows: float = 0  # the mean, in the busiest category
    ratio: float = 1  # variance ÷ mean
    chance: float = 1  # of so low a ratio, for single losses

    @property
    def of_totals(self) -> bool:
        return self.ratio < EVEN and self.chance < SURE

    @property
    def is_close(self) -> bool:
        return self.ratio > 0 or self.rows > 1 if self.of_totals else self.chance < DOUBT


def evenness(rows: pd.DataFrame) -> Evenness:
    """By Fisher's index of dispersion. A category counts from its first row to its last."""
    if not (period := period_of(rows["date"])):
        return Evenness(None)
    _, places = places_of(rows["date"], period)
    groups = pd.Series(places).groupby(rows["category"].to_numpy())
    counts = [np.bincount(x - x.min()) for _, x in groups]
    lengths, means, variances = np.transpose([(len(x), x.mean(), x.var()) for x in counts])
    expected = means @ (lengths - 1)
    if not expected:
        return Evenness(period)
    ratio = variances @ lengths / expected
    freedom = expected**2 / (means**2 @ (lengths - 1))
    # A ratio of 0 is no surprise if single losses would seldom have shared a period anyway.
    unshared = np.exp(-(np.minimum(means, 1) ** 2) @ (lengths - 1) / 2)
    chance = max(special.chdtr(freedom, ratio * freedom), unshared)
    return Evenness(period, means.max(), ratio, chance)

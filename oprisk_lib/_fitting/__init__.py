"""From loss events to an estimate, with its uncertainty. The data flow through these in order:

1. ``record``: which losses count, at what prices, and over what time.
2. ``counts``: each category's rate, and whether its losses cluster.
3. ``level``: whether the sizes of losses drift or step.
4. ``dependence``: how counts and sizes move together, by horizon.
5. ``severity``: the law of one loss.
6. ``estimate``: the whole fit, its capital and its checks.

``series`` has the time-series tools that they share. Each step reports ``Finding`` objects, which
are put into words last.
"""

from .dependence import MANY, on_repair
from .estimate import (
    Fit,
    TotalsFit,
    adjustments_at,
    capital_by_start,
    exposures,
    fit,
    fit_totals,
    futures,
    interval_of,
    record_findings,
    resolution,
    unfinished,
)
from .record import checked_policy
from .series import STEPS
from .severity import THIN, Prior

__all__ = [
    "MANY",
    "STEPS",
    "THIN",
    "Fit",
    "Prior",
    "TotalsFit",
    "adjustments_at",
    "capital_by_start",
    "checked_policy",
    "exposures",
    "fit",
    "fit_totals",
    "futures",
    "interval_of",
    "on_repair",
    "record_findings",
    "resolution",
    "unfinished",
]

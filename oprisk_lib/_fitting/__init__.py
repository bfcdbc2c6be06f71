"""From loss events to an estimate, with its uncertainty.

``scope`` finds and decides, with ``window``, ``booking``, ``threshold``, ``prices``, ``hidden`` and
``movement``, and ``adjustments`` lists the decisions. Then ``frequency``, ``severity`` and
``dependence`` estimate, each with its model in equations.
``estimate`` joins them, ``capital`` draws the intervals, and ``checks`` tests them.
``from_totals`` finds correlations where there are no single losses.
"""

from .dependence import MANY
from .estimate import (
    Fit,
    TotalsFit,
    adjustments_at,
    capital_by_start,
    exposures,
    fit,
    fit_totals,
    interval_of,
    record_warnings,
    resolution,
    without_cap,
)
from .record import checked_kinds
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
    "checked_kinds",
    "exposures",
    "fit",
    "fit_totals",
    "interval_of",
    "record_warnings",
    "resolution",
    "without_cap",
]

"""The whole fit, and what is computed from it.

In go the losses and the arguments of ``op.fit``. ``stages`` runs the other folders in order, and
out comes a ``Fit``. ``capital`` draws its intervals, ``forecast`` looks ahead, and ``diagnostics``
and ``backtest`` test it. ``from_totals`` finds correlations where there are no single losses, with
``cleaning``.
"""

from .fit import (
    Fit,
    adjustments_at,
    capital_by_start,
    exposures,
    fit,
    futures,
    interval_of,
    record_findings,
    resolution,
    unfinished,
)
from .from_totals import TotalsFit, fit_totals

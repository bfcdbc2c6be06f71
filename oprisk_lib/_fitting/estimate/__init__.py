from .fit import (
    Fit,
    adjustments_at,
    capital_by_start,
    exposures,
    fit,
    interval_of,
    record_warnings,
    resolution,
    without_cap,
)
from .from_totals import TotalsFit, fit_totals
